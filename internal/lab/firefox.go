package lab

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// A Firefox is a headless browser, driven over its own Marionette protocol.
type Firefox struct {
	t    testing.TB
	conn net.Conn
	in   *bufio.Reader
}

// firefoxSettings keep it from calling home: no name resolves.
const firefoxSettings = `user_pref("marionette.port", %d);
user_pref("network.dns.disabled", true);
user_pref("network.trr.mode", 5);
user_pref("network.proxy.type", 0);
user_pref("network.connectivity-service.enabled", false);
user_pref("network.captive-portal-service.enabled", false);
user_pref("dom.ipc.processPrelaunch.enabled", false);
`

// StartFirefox runs Firefox with a new profile until the test ends.
func StartFirefox(t testing.TB) *Firefox {
	t.Helper()
	program, profile, port := Need(t, "firefox-esr", "firefox-esr"), t.TempDir(), FreePort(t)
	must(t, os.WriteFile(filepath.Join(profile, "user.js"), fmt.Appendf(nil, firefoxSettings, port), 0o600))
	cmd := exec.Command(program, "--headless", "--marionette", "--no-remote", "--profile", profile)
	cmd.Env = append(os.Environ(), "HOME="+profile)
	Start(t, cmd)
	f := &Firefox{t: t}
	// Marionette serves one connection, so the one that finds it listening is kept.
	for deadline := time.Now().Add(3 * time.Minute); f.conn == nil; time.Sleep(100 * time.Millisecond) {
		var err error
		if f.conn, err = net.Dial("tcp", fmt.Sprint("127.0.0.1:", port)); err != nil && time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
	t.Cleanup(func() { f.conn.Close() })
	f.in = bufio.NewReader(f.conn)
	f.receive() // its greeting
	f.Must("WebDriver:NewSession", struct{}{})
	return f
}

func (f *Firefox) receive() []byte {
	f.t.Helper()
	must(f.t, f.conn.SetDeadline(time.Now().Add(3*time.Minute)))
	var length int
	_, err := fmt.Fscanf(f.in, "%d:", &length)
	must(f.t, err)
	message := make([]byte, length)
	_, err = io.ReadFull(f.in, message)
	must(f.t, err)
	return message
}

// Do sends a command, such as WebDriver:Navigate, and returns the value in its answer.
func (f *Firefox) Do(command string, parameters any) (json.RawMessage, error) {
	f.t.Helper()
	message, err := json.Marshal([]any{0, 1, command, parameters})
	must(f.t, err)
	_, err = fmt.Fprintf(f.conn, "%d:%s", len(message), message)
	must(f.t, err)
	var answer [4]json.RawMessage // its kind, its number, an error, a result
	must(f.t, json.Unmarshal(f.receive(), &answer))
	if string(answer[2]) != "null" {
		return nil, fmt.Errorf("%s: %.300s", command, answer[2])
	}
	var result struct{ Value json.RawMessage }
	err = json.Unmarshal(answer[3], &result)
	return result.Value, err
}

// Must is like Do, and ends the test on an error.
func (f *Firefox) Must(command string, parameters any) json.RawMessage {
	f.t.Helper()
	value, err := f.Do(command, parameters)
	must(f.t, err)
	return value
}
