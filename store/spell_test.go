package store

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"roledav/internal/lab"
)

func ignoringCase(o *Options) { o.IgnoreCase, o.NoSync = true, true }

func TestRecordsAreFoundInAnyCaseAmongMany(t *testing.T) {
	s := openSite(t, quickDir(t), ignoringCase)
	s.mkdirs("d")
	var names []string
	for i := range 2 * fewRecords {
		for _, stem := range []string{"Scan", "sCAN-É", "scan-e\u0301x", "ΟΔΟΣ"} {
			names = append(names, fmt.Sprintf("%s %d.Pdf", stem, i))
			s.mkdirs("d/" + names[len(names)-1])
		}
	}
	must(t, s.View(func(tx *Tx) error {
		for _, name := range names {
			for _, asked := range []string{strings.ToLower(name), strings.ToUpper(name)} {
				equal(t, asked, strings.Join(tx.recordedSpellings(Path{"d"}, asked), ","), name)
			}
		}
		equal(t, "the beginning of names", len(tx.recordedSpellings(Path{"d"}, "scan")), 0)
		return nil
	}))
}

func TestSpellFindsWhatIsOnlyOnTheDisk(t *testing.T) {
	s := openSite(t, quickDir(t), ignoringCase)
	s.writeOnDisk("Old/Plan.odt", "")
	for asked, want := range map[string]string{"OLD/plan.ODT": "Old/Plan.odt", "old/New/A": "Old/New/A", "s/x": "S/x"} {
		equal(t, asked, s.Spell(Path{asked}).s, want)
	}
	must(t, os.Remove(s.disk("Old/Plan.odt")))
	equal(t, "a name that has just gone", s.Spell(Path{"old/PLAN.odt"}).s, "Old/PLAN.odt")
}

// Such a disk says of both names that they exist, before the rename as after it.
func TestRecoverySeesHowFarARenameOfLetterCaseCame(t *testing.T) {
	lab.OnlyAlone(t, "exFAT is no disk for a cluster")
	disk := lab.MountExFAT(t)
	s := openSite(t, quickDir(t), func(o *Options) { o.Main.Path = disk })
	for made := range 3 {
		from, via, to := Path{fmt.Sprint("plan", made)}, s.stagingName(Path{}), Path{fmt.Sprint("PLAN", made)}
		must(t, os.WriteFile(disk+"/"+from.s, nil, 0o600))
		steps := []step{{kind: rename, from: from, to: via}, {kind: rename, from: via, to: to}}
		for _, st := range steps[:made] {
			must(t, s.makeStep(st))
		}
		progress, err := s.progress(steps)
		must(t, err)
		equal(t, "the steps that seem made", fmt.Sprint(progress), fmt.Sprint([]bool{made > 0, made > 1}))
	}
}
