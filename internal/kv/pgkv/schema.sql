-- One statement, so that of several servers which start at once one makes everything.
DO $schema$ BEGIN
PERFORM pg_advisory_xact_lock(hashtext('roledav'), 0);
IF EXISTS (SELECT FROM pg_class WHERE relname = 'roledav_cluster' AND relnamespace = to_regnamespace(quote_ident(current_schema()))) THEN
    RETURN;
END IF;

CREATE TABLE roledav_cluster (id text PRIMARY KEY, schema int NOT NULL);
INSERT INTO roledav_cluster VALUES (gen_random_uuid(), 1);

-- The mark is random. It tells an entry from one that took its number after a failover.
CREATE TABLE roledav_log (
    seq int8 PRIMARY KEY,
    mark int8 NOT NULL,
    at timestamptz NOT NULL DEFAULT now(),
    tokens int8[] NOT NULL,
    body bytea NOT NULL
) WITH (autovacuum_vacuum_scale_factor = 0.05);
INSERT INTO roledav_log (seq, mark, tokens, body) VALUES (0, (random() * 1e15)::int8, '{}', '');

-- The keys as the log had left them at the checkpoint. A key can be too long for an index.
CREATE TABLE roledav_records (hash bytea PRIMARY KEY, key bytea NOT NULL, value bytea NOT NULL);
CREATE TABLE roledav_checkpoint (seq int8 PRIMARY KEY, leases bytea NOT NULL);
INSERT INTO roledav_checkpoint VALUES (0, '');

-- A run that has an heir has ended, and the heir is finishing its work.
CREATE TABLE roledav_nodes (
    run text PRIMARY KEY,
    heir text,
    about bytea NOT NULL,
    started timestamptz NOT NULL DEFAULT clock_timestamp(),
    seen timestamptz NOT NULL DEFAULT clock_timestamp()
);

-- The log grows from nothing to a million rows between two updates of its statistics,
-- so the functions forbid the plan that is good only for the former.
CREATE FUNCTION roledav_since(known int8) RETURNS TABLE (seq int8, mark int8, body bytea)
LANGUAGE plpgsql STABLE SET enable_seqscan = off AS $$ BEGIN
    RETURN QUERY SELECT l.seq, l.mark, CASE WHEN l.seq > known THEN l.body END
        FROM roledav_log l WHERE l.seq >= known ORDER BY l.seq;
END $$;

-- Returns the new entry's number; 0 if the server must first see more of the log; -1 if its run has ended.
CREATE FUNCTION roledav_append(me text, known int8, known_mark int8, feared int8[], new_mark int8, new_tokens int8[], new_body bytea)
RETURNS int8 LANGUAGE plpgsql SET enable_seqscan = off AS $$
DECLARE
    last int8;
    anchored bool;
    disturbed bool;
BEGIN
    PERFORM pg_advisory_xact_lock('roledav_log'::regclass::oid::int8);
    IF NOT EXISTS (SELECT FROM roledav_nodes WHERE run = me AND heir IS NULL) THEN
        RETURN -1;
    END IF;
    SELECT max(seq), bool_or(seq = known AND mark = known_mark), bool_or(seq > known AND tokens && feared)
        INTO last, anchored, disturbed FROM roledav_log WHERE seq >= known;
    IF anchored IS NOT TRUE OR disturbed THEN
        RETURN 0;
    END IF;
    IF current_setting('synchronous_commit') = 'off' THEN
        PERFORM set_config('synchronous_commit', 'on', true);
    END IF;
    INSERT INTO roledav_log (seq, mark, tokens, body) VALUES (last + 1, new_mark, new_tokens, new_body);
    RETURN last + 1;
END $$;

-- Under the log's lock, so that no entry of the ended run can follow.
CREATE FUNCTION roledav_take_over(me text, other text, silent_seconds float8) RETURNS bool LANGUAGE plpgsql AS $$ BEGIN
    PERFORM pg_advisory_xact_lock('roledav_log'::regclass::oid::int8);
    UPDATE roledav_nodes SET heir = me
        WHERE run = other AND heir IS NULL AND seen < clock_timestamp() - make_interval(secs => silent_seconds)
        AND EXISTS (SELECT FROM roledav_nodes WHERE run = me AND heir IS NULL);
    IF NOT FOUND THEN
        RETURN false;
    END IF;
    UPDATE roledav_nodes SET heir = me WHERE heir = other;
    RETURN true;
END $$;

CREATE FUNCTION roledav_save_checkpoint(old_seq int8, new_seq int8, new_mark int8, new_leases bytea, keys bytea[], vals bytea[], keep_seconds float8)
RETURNS void LANGUAGE plpgsql AS $$ BEGIN
    UPDATE roledav_checkpoint SET seq = new_seq, leases = new_leases
        WHERE seq = old_seq AND EXISTS (SELECT FROM roledav_log WHERE seq = new_seq AND mark = new_mark);
    IF FOUND THEN
        DELETE FROM roledav_records WHERE hash IN (SELECT sha256(k) FROM unnest(keys, vals) c(k, v) WHERE v IS NULL);
        INSERT INTO roledav_records SELECT sha256(k), k, v FROM unnest(keys, vals) c(k, v) WHERE v IS NOT NULL
            ON CONFLICT (hash) DO UPDATE SET value = excluded.value;
        DELETE FROM roledav_log WHERE seq < new_seq AND at < now() - make_interval(secs => keep_seconds);
    END IF;
END $$;
END $schema$
