package api

import (
	"bytes"
	"io"
	"reflect"

	"github.com/danielgtaylor/huma/v2"

	"roledav/internal/rawname"
)

// jsonFormat keeps names that are not UTF-8 usable, in whichever field they stand.
var jsonFormat = huma.Format{Unmarshal: huma.DefaultJSONFormat.Unmarshal, Marshal: func(w io.Writer, body any) error {
	return huma.DefaultJSONFormat.Marshal(&lossless{w, body}, body)
}}

// lossless takes a body's JSON, which encoding/json writes in one piece, with this escape for each stray byte.
type lossless struct {
	w    io.Writer
	body any
}

var strayByte = []byte(`\ufffd`)

func (l *lossless) Write(text []byte) (int, error) {
	if !bytes.Contains(text, strayByte) {
		return l.w.Write(text)
	}
	body := reflect.New(reflect.TypeOf(l.body)).Elem()
	body.Set(reflect.ValueOf(l.body))
	escapeNames(body)
	return len(text), huma.DefaultJSONFormat.Marshal(l.w, body.Interface())
}

// escapeNames changes only strings that are not UTF-8, and so none that the answer shares with the configuration.
func escapeNames(v reflect.Value) {
	switch v.Kind() {
	case reflect.String:
		if text := rawname.Escape(v.String()); text != v.String() && v.CanSet() {
			v.SetString(text)
		}
	case reflect.Pointer:
		escapeNames(v.Elem())
	case reflect.Struct:
		for i := range v.NumField() {
			if field := v.Type().Field(i); field.IsExported() || field.Anonymous {
				escapeNames(v.Field(i))
			}
		}
	case reflect.Slice:
		for i := range v.Len() {
			escapeNames(v.Index(i))
		}
	default:
	}
}
