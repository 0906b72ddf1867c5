import type { Database } from '../../../../../external/postgres.js';
import { TrustwireError } from '../../../../common/error.js';

const SCHEMA_VERSION = 1;

// The lock makes replicas that start together take turns. Its number is "trustwir" in ASCII.
const CREATE = `
SELECT pg_advisory_xact_lock(x'7472757374776972'::bigint);
CREATE TABLE IF NOT EXISTS trustwire_schema (version integer PRIMARY KEY);
CREATE TABLE IF NOT EXISTS trustwire_records (
  namespace text NOT NULL,
  service uuid NOT NULL,
  key bytea NOT NULL CHECK (length(key) = 24),
  stamp bytea NOT NULL CHECK (length(stamp) = 12),
  value bytea NOT NULL,
  PRIMARY KEY (namespace, service, key)
);
CREATE OR REPLACE FUNCTION trustwire_commit(
  in_namespace text, in_service uuid, keys bytea[], expected bytea[], stamps bytea[], contents bytea[]
) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
  IF current_setting('synchronous_commit') = 'off' THEN
    PERFORM set_config('synchronous_commit', 'on', true);
  END IF;
  FOR i IN 1..cardinality(keys) LOOP
    IF expected[i] IS NULL THEN
      INSERT INTO trustwire_records VALUES (in_namespace, in_service, keys[i], stamps[i], contents[i])
        ON CONFLICT DO NOTHING;
    ELSIF stamps[i] IS NULL THEN
      DELETE FROM trustwire_records
        WHERE namespace = in_namespace AND service = in_service AND key = keys[i] AND stamp = expected[i];
    ELSE
      UPDATE trustwire_records SET stamp = stamps[i], value = contents[i]
        WHERE namespace = in_namespace AND service = in_service AND key = keys[i] AND stamp = expected[i];
    END IF;
    IF NOT FOUND THEN RAISE serialization_failure; END IF;
  END LOOP;
  RETURN true;
EXCEPTION WHEN serialization_failure OR deadlock_detected THEN
  RETURN false;
END $$;
INSERT INTO trustwire_schema VALUES (${SCHEMA_VERSION}) ON CONFLICT DO NOTHING;
`;

/** Once the schema exists, the role needs no right to create anything. */
export async function prepareSchema(database: Database, mayCreate: boolean): Promise<void> {
  const [{ present }] = await database.query<{ present: boolean }>(
    "SELECT to_regclass('trustwire_schema') IS NOT NULL AS present",
  );
  if (!present && !mayCreate)
    throw new TrustwireError('DOES_NOT_EXIST', 'The database holds no Trustwire store yet.');
  if (!present) await database.query(CREATE);
  const [{ version }] = await database.query<{ version: number | null }>(
    'SELECT max(version) AS version FROM trustwire_schema',
  );
  if (version === SCHEMA_VERSION) return;
  throw new TrustwireError(
    'NOT_SUPPORTED',
    `The database has schema version ${version}, which this release cannot use; upgrade Trustwire.`,
  );
}
