package saving

import (
	"testing"
	"time"
)

// at counts seconds from the moment at which the name is emptied.
func at(seconds int) time.Time { return time.Unix(1_800_000_000+int64(seconds), 0) }

func uploads(beganAndEnded ...int) (q Queue) {
	for i := 0; i < len(beganAndEnded); i += 2 {
		q = q.With(at(beganAndEnded[i]), at(beganAndEnded[i+1]))
	}
	return q
}

func TestWhichFillingIsASave(t *testing.T) {
	for what, c := range map[string]struct {
		f Filling
		// after a delete or a new extension, after a scratch name, after a person's rename
		want [3]bool
	}{
		"at once":                    {Filling{Began: at(15)}, [3]bool{true, true, false}},
		"begun before":               {Filling{Began: at(-90)}, [3]bool{true, true, false}},
		"late":                       {Filling{Began: at(16)}, [3]bool{false, true, false}},
		"after the hour":             {Filling{Began: at(3601), SecondMade: at(-1), Queue: uploads(0, 3600)}, [3]bool{}},
		"by somebody else":           {Filling{User: "bea", Began: at(1), SecondMade: at(-1)}, [3]bool{}},
		"in a queue":                 {Filling{Began: at(75), Queue: uploads(10, 20, 35, 60)}, [3]bool{true, true, false}},
		"behind a long upload":       {Filling{Began: at(905), Queue: uploads(400, 401, -5, 900)}, [3]bool{true, true, false}},
		"long after a queue":         {Filling{Began: at(76), Queue: uploads(10, 60)}, [3]bool{false, true, false}},
		"in a queue with a gap":      {Filling{Began: at(60), Queue: uploads(10, 20, 36, 60)}, [3]bool{false, true, false}},
		"in a queue that began late": {Filling{Began: at(18), Queue: uploads(16, 17)}, [3]bool{false, true, false}},
		"from a second file":         {Filling{Began: at(3600), SecondMade: at(-599)}, [3]bool{true, true, true}},
		"from a file made after":     {Filling{Began: at(30), SecondMade: at(1)}, [3]bool{false, true, false}},
		"from an old file":           {Filling{Began: at(30), SecondMade: at(-600)}, [3]bool{false, true, false}},
	} {
		for way, want := range map[Way]bool{Deleted: c.want[0], NewExtension: c.want[0], SetAside: c.want[1], SameExtension: c.want[2]} {
			if got := (Vacancy{At: at(0), Way: way}).SavedBy(c.f); got != want {
				t.Errorf("%s, after the way %d: a save is %t", what, way, got)
			}
		}
	}
}

func TestHowLongAFailureCounts(t *testing.T) {
	failed, unfinished := Failure{At: at(0)}, Failure{At: at(0), Unfinished: true}
	if !failed.Recent(at(15)) || failed.Recent(at(16)) || !unfinished.Recent(at(315)) || unfinished.Recent(at(316)) {
		t.Error("a failure counts for 15 seconds, and an unfinished upload until its heartbeat is that late")
	}
}
