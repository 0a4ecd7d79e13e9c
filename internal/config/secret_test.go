package config

import (
	"strings"
	"testing"
)

func TestASyntaxErrorDoesNotQuoteTheDatabasesPassword(t *testing.T) {
	inFreshFolder(t)
	_, err := load(t, "[cluster]\n"+`database = "postgres://roledav:sesame\under@db/roledav"`+"\n")
	if err == nil || strings.Contains(err.Error(), "sesame") {
		t.Errorf("the error is %v", err)
	}
}
