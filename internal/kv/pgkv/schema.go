package pgkv

import (
	"context"
	_ "embed"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// schema is the version of schema.sql and of a log entry's body.
const schema = 1

//go:embed schema.sql
var schemaSQL string

func newerSchema(found int) error {
	return fmt.Errorf("the database has schema %d, and this roledav reads up to %d: run the newer release", found, schema)
}

func (db *DB) prepareSchema() error {
	ctx := context.Background()
	var made bool
	err := db.quick.QueryRow(ctx, `SELECT to_regclass('roledav_cluster') IS NOT NULL`).Scan(&made)
	if err != nil {
		return fmt.Errorf("the cluster's database cannot be reached: %s", oneLine(err))
	}
	if !made && db.opts.IfEmpty != nil {
		return db.opts.IfEmpty
	} else if !made {
		if _, err := db.bulk.Exec(ctx, schemaSQL, pgx.QueryExecModeSimpleProtocol); err != nil {
			return fmt.Errorf("making the tables in the cluster's database: %w", err)
		}
	}
	var found int
	if err := db.quick.QueryRow(ctx, `SELECT id, schema FROM roledav_cluster`).Scan(&db.id, &found); err != nil {
		return fmt.Errorf("reading the cluster's database: %w", err)
	}
	if found > schema {
		return newerSchema(found)
	}
	return nil
}
