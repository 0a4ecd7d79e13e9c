package pgkv

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"roledav/internal/kv"
)

// How long a connection may stand still. A time limit for a whole statement would
// cut off a large one however well it moves.
const (
	quickPatience = 5 * time.Second
	bulkPatience  = 10 * time.Minute
)

// errAddress does not quote the address or pgx's complaint, since either may hold the password.
var errAddress = errors.New(`not the address of a PostgreSQL database; write it like "postgres://roledav@db1,db2/roledav?target_session_attrs=read-write", ` +
	"with %-escapes for any @, /, ? or # in a password, and see that the files which it names can be read")

// CheckAddress reports whether text can be [Options.Database]. It connects to nothing.
func CheckAddress(text string) error {
	_, err := parseAddress(text)
	return err
}

func parseAddress(text string) (*pgxpool.Config, error) {
	config, err := pgxpool.ParseConfig(text)
	if err != nil {
		return nil, errAddress
	}
	// An unescaped character moves part of the password to where errors show it.
	c := config.ConnConfig
	shown := c.Host + c.Database
	for _, other := range c.Fallbacks {
		shown += other.Host
	}
	for name := range c.RuntimeParams {
		shown += name
	}
	if strings.Contains(shown, "@") || strings.ContainsAny(c.Host+c.User+c.Database, "=") {
		return nil, errAddress
	}
	return config, nil
}

func (db *DB) connect() (err error) {
	if db.quick, err = db.newPool(4, quickPatience); err == nil {
		db.bulk, err = db.newPool(2, bulkPatience)
	}
	return err
}

func (db *DB) newPool(size int32, patience time.Duration) (*pgxpool.Pool, error) {
	config, err := parseAddress(db.opts.Database)
	if err != nil {
		return nil, err
	}
	config.MaxConns, config.MaxConnIdleTime = size, time.Minute
	if patience == quickPatience { // a ping would double a request's round trips; the heartbeat finds a dead connection
		config.ShouldPing = func(context.Context, pgxpool.ShouldPingParams) bool { return false }
	}
	c := config.ConnConfig
	c.ConnectTimeout = cmp.Or(c.ConnectTimeout, quickPatience)
	c.RuntimeParams["application_name"] = cmp.Or(c.RuntimeParams["application_name"], "roledav")
	c.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		keepAlive := net.KeepAliveConfig{Enable: true, Idle: quickPatience, Interval: time.Second, Count: 5}
		conn, err := (&net.Dialer{KeepAliveConfig: keepAlive}).DialContext(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return &patientConn{conn, patience}, nil
	}
	c.ValidateConnect = checkSession
	return pgxpool.NewWithConfig(context.Background(), config)
}

// checkSession refuses a standby, which would answer with the past. It also refuses an isolation level
// at which a statement that has waited for the log's lock would not see what happened meanwhile. Each
// connection is asked, since a failover or ALTER DATABASE can change either.
func checkSession(ctx context.Context, conn *pgconn.PgConn) error {
	results, err := conn.Exec(ctx, `SELECT current_setting('transaction_read_only'), current_setting('transaction_isolation')`).ReadAll()
	if err != nil {
		return err
	}
	switch settings := results[0].Rows[0]; {
	case string(settings[0]) == "on":
		return pgconn.ErrReadOnlyConnection
	case string(settings[1]) != "read committed":
		return errors.New("the database needs default_transaction_isolation = 'read committed', which is PostgreSQL's default")
	}
	return nil
}

// A patientConn fails once it has stood still for too long.
type patientConn struct {
	net.Conn
	patience time.Duration
}

func (c *patientConn) Read(b []byte) (n int, err error) {
	if n, err = c.Conn.Read(b); n > 0 {
		_ = c.SetReadDeadline(time.Now().Add(c.patience)) // fails only once it is closed
	}
	return n, err
}

func (c *patientConn) Write(b []byte) (written int, err error) {
	for part := range slices.Chunk(b, 1<<20) {
		_ = c.SetDeadline(time.Now().Add(c.patience)) // as above
		n, err := c.Conn.Write(part)
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}

// asked accounts for one round trip, and turns its failure into [kv.ErrUnavailable].
func (db *DB) asked(err error) error {
	db.counters.roundTrips.Add(1)
	if err == nil {
		return nil
	}
	db.counters.failures.Add(1)
	db.quick.Reset() // the other connections lead to the same place
	return fmt.Errorf("%w (PostgreSQL: %s)", kv.ErrUnavailable, oneLine(err))
}

// oneLine words an error of pgx. That has a line for each attempt to connect, and
// by default tries each host twice: with TLS and without.
func oneLine(err error) string {
	var lines []string
	for line := range strings.Lines(err.Error()) {
		if line = strings.TrimSpace(line); !slices.Contains(lines, line) {
			lines = append(lines, line)
		}
	}
	return strings.Join(lines, " ")
}

func (db *DB) exec(sql string, args ...any) error {
	_, err := db.quick.Exec(context.Background(), sql, args...)
	return db.asked(err)
}
