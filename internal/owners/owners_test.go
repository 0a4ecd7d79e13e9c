package owners

import (
	"errors"
	"io/fs"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"roledav/authz"
)

var site = Site{
	User: func(login string) (authz.User, error) {
		switch login {
		case "bea", "bob", "jörg", "user1", "иван":
			return authz.User{ID: "id-" + login, Name: login}, nil
		case "down":
			return authz.User{}, errors.ErrUnsupported
		}
		return authz.User{}, fs.ErrNotExist
	},
	Folder: func(text string) (string, error) {
		switch text = strings.Trim(text, "/"); text {
		case "Büro, alt", "Büro, alt/in", "2025", "Büro", "Old folder", "# Alt", "Отчёты", "Łódź", "ソフト表":
			return text, nil
		}
		return "", fs.ErrNotExist
	},
}

func encoded(t *testing.T, e encoding.Encoding, text string) string {
	text, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestAsSpreadsheetsSaveIt(t *testing.T) {
	const plain = "1001,bea\n12002,bob\n\"Büro, alt\",jörg\n"
	const semicolons = "1001;bea\r\n12002;bob\r\nBüro, alt;jörg\r\n"
	tabs := strings.ReplaceAll(semicolons, ";", "\t")
	for name, text := range map[string]string{
		"plain":                         plain,
		"a header":                      "UID or folder,Login\n" + plain,
		"a German header":               "Kennung;Besitzer\r\n" + semicolons,
		"a title and gaps":              "Owners of the share;\r\n;\r\n\r\nuid;login name\r\n" + strings.ReplaceAll(semicolons, "\n", "\n;\r\n"),
		"a title with a number":         "2026,March\nuid/folder,owner\n" + plain,
		"a title of many cells":         "Owners, as of March, 2026\n" + plain,
		"a footer and comments":         "# who is who\n" + plain + "Exported on Monday\n",
		"sep":                           "sep=;\r\n" + semicolons,
		"bars":                          strings.ReplaceAll(semicolons, ";", " | "),
		"spaces":                        "1001   bea\n12002 bob\n\"Büro, alt\" jörg",
		"empty columns":                 ",1001,bea,,\n,12002,bob,,\n,\"Büro, alt\",jörg,,\n",
		"other columns":                 "Login;Full name;uidNumber or path\nbea;Bea T;1001\nbob;Bob T;12002\njörg;;Büro, alt\n",
		"swapped":                       "bea,1001\nbob,12002\n\"Büro, alt\",jörg\n",
		"capitals":                      "1001;BEA\n12002;Bob\nBüro, alt;JÖRG\n",
		"formatted numbers":             "1.001;bea\n12\u00a0002,00;bob\nBüro, alt;jörg\n1001.0;bea\n=\"01001\";bea\n'1001;bea\n1,001E+03;bea\n１００１;bea\n",
		"decomposed":                    strings.ReplaceAll(plain, "ü", "u\u0308"),
		"a byte order mark":             "\ufeff" + plain,
		"Windows-1252":                  encoded(t, charmap.Windows1252, semicolons),
		"Macintosh":                     encoded(t, charmap.Macintosh, strings.ReplaceAll(plain, "\n", "\r")),
		"MS-DOS":                        encoded(t, charmap.CodePage850, semicolons),
		"Mac Roman with line feeds":     encoded(t, charmap.Macintosh, plain),
		"a first name beside the login": "uid or folder;Name;Login\n1001;Bob;bea\n12002;Bea;bob\nBüro, alt;Bob;jörg\n",
		"numbered rows":                 "ID;uid or folder;login\n2026;1001;bea\n2027;12002;bob\n2028;Büro, alt;jörg\n",
		"an export and a second table":  "cn;uid;uidNumber\nBea T;bea;1001\nBob T;bob;12002\nFolder;Folder owner\nBüro, alt;jörg\n",
		"a title like a header":         "Folder list;Owner: IT\nlogin;uid or folder\nbea;1001\nbob;12002\njörg;Büro, alt\n",
		"UTF-16":                        encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), tabs),
		"UTF-16 with no mark":           encoded(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), tabs),
	} {
		table, err := Read([]byte(text), site)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		var got []string
		for _, f := range []struct {
			path string
			uid  uint32
		}{{"a", 1001}, {"x/a", 12002}, {"Büro, alt/in/a", 1001}, {"Büro, alter/a", 1}, {"a", 2026}} {
			user, _ := table.Owner(f.path, f.uid)
			got = append(got, user.Name)
		}
		if strings.Join(got, ",") != "bea,bob,jörg,," {
			t.Errorf("%s: the owners are %q", name, got)
		}
	}
}

func TestNoRowIsTakenForSomethingElse(t *testing.T) {
	for _, c := range []struct{ text, folder, login string }{
		{"Old folder,user1\n1001,bea\n", "Old folder", "user1"},
		{"folder,login,note\nBüro,bea,\nOld folder,user1,until May\n", "Old folder", "user1"},
		{"1001,bea\n# Alt,bob\n# 1001,bob\n", "# Alt", "bob"},
		{encoded(t, charmap.Windows1251, "Отчёты;иван\r\n1001;bea\r\n"), "Отчёты", "иван"},
		{encoded(t, charmap.Windows1250, "1001;bea\r\nŁódź;bob\r\n"), "Łódź", "bob"},
		{encoded(t, japanese.ShiftJIS, "1001,bea\r\nソフト表,bob\r\n"), "ソフト表", "bob"},
	} {
		table, err := Read([]byte(c.text), site)
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
		} else if user, _ := table.Owner(c.folder+"/a", 1001); user.Name != c.login {
			t.Errorf("%q gives %s to %q", c.text, c.folder, user.Name)
		}
	}
}

func TestTwoEncodingsThatFitAreNotChosenBetween(t *testing.T) {
	twins := site
	twins.Folder = func(text string) (string, error) {
		if text != "é" && text != "й" {
			return "", fs.ErrNotExist
		}
		return text, nil
	}
	if _, err := Read([]byte("\xe9;bea\n"), twins); !errors.As(err, new(Mistake)) || !strings.Contains(err.Error(), "save it as UTF-8") {
		t.Error(err)
	}
}

func TestTheNearestFolderDecides(t *testing.T) {
	table, err := Read([]byte("Büro, alt/in;bob\nBüro, alt;bea\n2025/;jörg\n7;\n"), site)
	if err != nil || len(table.Notes) != 1 {
		t.Fatal(table, err)
	}
	for path, want := range map[string]string{"Büro, alt/in/x/a": "bob", "Büro, alt/inner": "bea", "2025/a": "jörg", "a": ""} {
		if user, _ := table.Owner(path, 7); user.Name != want {
			t.Errorf("%s goes to %q, want %q", path, user.Name, want)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"":                                      "no line has",
		"uid,login\n":                           "no line has",
		"PK\x03\x04":                            "save it as CSV",
		"1001,bee\n1002,bob":                    `line 1: there is no user "bee"`,
		"Büra,bea\n1002,bob":                    `line 1: there is no folder "Büra"`,
		"1002,bob\nBüra,bee":                    `line 2: there is no folder "Büra"`,
		"1001,bea\n\n1001,bob":                  `line 3: it gives "1001" to bob, but line 1 gives it to bea`,
		"2025,bea":                              "is a uid and a folder",
		"1.23457E+09,bea":                       "is no uid",
		"4294967296,bea":                        "is no uid",
		"-1,bea":                                "is no uid",
		"1001,bea,bob":                          "line 1: it has 3 cells",
		"1001,bea\n1002,bob\n1003;bob":          "line 3",
		"uid,old login,new login\n1001,bob,bea": `line 1: "old login" or "new login"`,
		"uid,folder,login\n1001,Büro,bea":       `line 1: "uid" or "folder"`,
		"folder,login\nBüro,bea\nOld folder,user9": `line 3: there is no user "user9"`,
		"B\x81ro;bee":                   `line 1: there is no user "bee"`,
		"uid,login\n,bea":               "line 2: it has no uid or folder",
		strings.Repeat("\n", MaxSize+1): "larger than 16 MiB",
	} {
		if _, err := Read([]byte(text), site); !errors.As(err, new(Mistake)) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q gives %v, want %q", text, err, want)
		}
	}
	if _, err := Read([]byte("1001,down"), site); !errors.Is(err, errors.ErrUnsupported) || errors.As(err, new(Mistake)) {
		t.Errorf("with the directory down: %v", err)
	}
}
