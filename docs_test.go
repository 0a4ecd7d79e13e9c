package roledav_test

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	fencedBlock = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	codeSpan    = regexp.MustCompile("`[^`]*`")
	linkTarget  = regexp.MustCompile(`\]\(([^)\s]*)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
)

// prose returns a page without its blocks of code.
func prose(t *testing.T, page string) string {
	t.Helper()
	text, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	return fencedBlock.ReplaceAllString(string(text), "")
}

// anchors names a page's headings as GitHub does.
func anchors(text string) (all []string) {
	for _, match := range heading.FindAllStringSubmatch(text, -1) {
		name := strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-")
		anchor := name
		for n := 1; slices.Contains(all, anchor); n++ {
			anchor = fmt.Sprintf("%s-%d", name, n)
		}
		all = append(all, anchor)
	}
	return all
}

func TestEveryLinkInTheManualLeadsSomewhere(t *testing.T) {
	topics, err := filepath.Glob("docs/*.md")
	if err != nil || len(topics) == 0 {
		t.Fatal("docs has no pages", err)
	}
	inReadme := map[string]bool{}
	for _, page := range append([]string{"README.md", "docs/examples/README.md"}, topics...) {
		for _, match := range linkTarget.FindAllStringSubmatch(codeSpan.ReplaceAllString(prose(t, page), ""), -1) {
			link, err := url.Parse(match[1])
			if err != nil {
				t.Errorf("%s: %v", page, err)
				continue
			}
			if link.IsAbs() {
				continue
			}
			target := page
			if link.Path != "" {
				target = filepath.Join(filepath.Dir(page), link.Path)
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s links to %s: %v", page, link, err)
			} else if link.Fragment != "" && !slices.Contains(anchors(prose(t, target)), link.Fragment) {
				t.Errorf("%s links to %s, but %s has no such heading", page, link, target)
			}
			if page == "README.md" {
				inReadme[target] = true
			}
		}
	}
	for _, page := range topics {
		if !inReadme[page] {
			t.Errorf("README.md does not lead to %s", page)
		}
	}
}
