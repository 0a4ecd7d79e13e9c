package control

import (
	"bufio"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"runtime/debug"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"roledav/internal/server"
)

const socketName = "control.sock"

// The caller sends a Request and then its input. The server sends replies up to the last.
type reply struct {
	Out      []byte
	Progress string
	Last     bool
	Failure  *Failure
}

// atSocket calls f with an address for the socket in a folder. An address holds
// only 107 bytes, so a longer one leads through a descriptor of the folder.
func atSocket[T any](dir string, f func(*net.UnixAddr) (T, error)) (result T, err error) {
	path := filepath.Join(dir, socketName)
	if len(path) >= len(unix.RawSockaddrUnix{}.Path) {
		folder, err := os.Open(dir)
		if err != nil {
			return result, err
		}
		defer folder.Close()
		path = fmt.Sprintf("/proc/self/fd/%d/%s", folder.Fd(), socketName)
	}
	return f(&net.UnixAddr{Net: "unix", Name: path})
}

func dial(dir string) (*net.UnixConn, error) {
	conn, err := atSocket(dir, func(addr *net.UnixAddr) (*net.UnixConn, error) { return net.DialUnix("unix", nil, addr) })
	if errors.Is(err, fs.ErrPermission) {
		err = fmt.Errorf("no access to %s: run this as root, or as the user that the server runs as: %w", dir, fs.ErrPermission)
	}
	return conn, err
}

func nobodyListens(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, unix.ECONNREFUSED) || errors.Is(err, unix.ENOTDIR)
}

func call(conn io.ReadWriter, req Request, streams Streams) error {
	req.Command = req.wireName()
	err := gob.NewEncoder(conn).Encode(req)
	if err == nil && req.Size > 0 {
		_, err = io.CopyN(conn, streams.In, req.Size)
	}
	// If the server has hung up, its last reply says why.
	if err != nil && !errors.Is(err, unix.EPIPE) && !errors.Is(err, unix.ECONNRESET) {
		return fmt.Errorf("sending to the server: %w", err)
	}
	for replies := gob.NewDecoder(conn); ; {
		var r reply
		if err := replies.Decode(&r); err != nil {
			return fmt.Errorf("the server stopped before the command had finished: %w", err)
		}
		if _, err := streams.Out.Write(r.Out); err != nil {
			return err
		}
		switch {
		case r.Failure != nil:
			return r.Failure
		case r.Last:
			return nil
		case r.Progress != "":
			streams.Progress(r.Progress)
		}
	}
}

// A Socket takes commands for a running server.
type Socket struct {
	server   *server.Server
	log      *slog.Logger
	listener *net.UnixListener
	cancel   context.CancelFunc
	running  sync.WaitGroup
}

// Listen opens the socket in the server's state folder.
func Listen(s *server.Server, log *slog.Logger) (*Socket, error) {
	dir := s.Config().StateDir
	path := filepath.Join(dir, socketName)
	_ = os.Remove(path) // we have the records, so it is a dead server's; listening reports any trouble
	listener, err := atSocket(dir, func(addr *net.UnixAddr) (*net.UnixListener, error) { return net.ListenUnix("unix", addr) })
	if err != nil {
		return nil, fmt.Errorf("the socket for commands: %w", err)
	}
	listener.SetUnlinkOnClose(false) // its address may name a descriptor that is closed by then
	if err := os.Chmod(path, 0o600); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	ctx, cancel := context.WithCancel(context.Background())
	socket := &Socket{server: s, log: log, listener: listener, cancel: cancel}
	socket.running.Go(func() { socket.accept(ctx) })
	return socket, nil
}

// Close takes no more commands, and interrupts those under way.
func (s *Socket) Close() {
	s.listener.Close()
	os.Remove(filepath.Join(s.server.Config().StateDir, socketName))
	s.cancel()
}

// Wait returns once the commands that Close interrupted have ended.
func (s *Socket) Wait() { s.running.Wait() }

func (s *Socket) accept(ctx context.Context) {
	for {
		conn, err := s.listener.AcceptUnix()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			s.log.Warn("the socket for commands", "error", err)
			time.Sleep(time.Second)
		default:
			s.running.Go(func() { s.serve(ctx, conn) })
		}
	}
}

func (s *Socket) serve(ctx context.Context, conn *net.UnixConn) {
	defer conn.Close()
	defer func() {
		if cause := recover(); cause != nil {
			s.log.Error("a command panicked", "panic", fmt.Sprint(cause), "stack", string(debug.Stack()))
		}
	}()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, func() { conn.Close() })

	var req Request
	in, out := bufio.NewReader(conn), &replier{encoder: gob.NewEncoder(conn)}
	if !fromOwner(conn) || gob.NewDecoder(in).Decode(&req) != nil {
		return
	}
	if req.Size == 0 {
		go func() { // a caller who presses Ctrl-C hangs up
			_, _ = in.ReadByte()
			cancel()
		}()
	}
	progress := func(line string) { _ = out.send(reply{Progress: line}) } // a hang-up cancels ctx
	last := reply{Last: true}
	if err := execute(ctx, s.server, req, Streams{In: in, Out: out, Progress: progress}); err != nil {
		last.Failure = failureOf(err)
	}
	_ = out.send(last) // there is nobody else to tell
}

// fromOwner does not rely on the socket's mode, which is set a moment after it exists.
func fromOwner(conn *net.UnixConn) bool {
	raw, err := conn.SyscallConn()
	if err != nil {
		return false
	}
	var peer *unix.Ucred
	failed := raw.Control(func(fd uintptr) { peer, err = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED) })
	return failed == nil && err == nil && (peer.Uid == 0 || int(peer.Uid) == os.Geteuid())
}

type replier struct{ encoder *gob.Encoder }

func (r *replier) send(next reply) error { return r.encoder.Encode(next) }

func (r *replier) Write(p []byte) (int, error) {
	if err := r.send(reply{Out: p}); err != nil {
		return 0, err
	}
	return len(p), nil
}
