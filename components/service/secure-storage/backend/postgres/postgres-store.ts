import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Database } from '../../../../../external/postgres.js';
import { causeOf, codeOf, TrustwireError } from '../../../../common/error.js';
import { KEY_BYTES } from '../record-key.js';
import type { OpenMode, RecordChange, RecordStore, RecordSummary, StoredRecord } from '../record-store.js';
import { prepareSchema } from './schema.js';

const DISK_FULL = '53100';
/** Calls queued behind one that failed share its fate, for this much of the time that it waited. */
const OUTAGE_SHARE = 0.1;
const KEYS_PER_READ = 64;
const NAMES = "encode(key, 'hex') AS key, encode(stamp, 'hex') AS stamp";
const OURS = 'FROM trustwire_records WHERE namespace = $1 AND service = $2';

type Row = StoredRecord & { readonly key: string };

const bytea = (hex: string | undefined): Buffer | null =>
  hex === undefined ? null : Buffer.from(hex, 'hex');

function databaseFailure(error: unknown): TrustwireError {
  if (error instanceof TrustwireError) return error;
  const code = codeOf(error) === DISK_FULL ? 'INSUFFICIENT_STORAGE' : 'STORAGE_FAILURE';
  const cause = codeOf(error) === 'ENOENT' ? 'nothing is listening there' : causeOf(error);
  return new TrustwireError(code, `Cannot use the database: ${cause}.`);
}

/** Records as rows that replicas share. Nothing is cached, and each write names the version it replaces. */
export class PostgresStore implements RecordStore {
  readonly shared = true;
  readonly #database: Database;
  readonly #scope: readonly string[];
  /** Reads made in one turn of the event loop go in one query, which is sent after the last of them. */
  #gathering?: { keys: string[]; rows: Promise<Row[]> };

  #outage?: { error: TrustwireError; until: number };

  /** The store closes the database, even if it fails to open. */
  static async open(
    database: Database,
    namespace: string,
    service: string,
    mode: OpenMode,
  ): Promise<PostgresStore> {
    try {
      await prepareSchema(database, mode !== 'inspect');
    } catch (error) {
      await database.close();
      throw databaseFailure(error);
    }
    return new PostgresStore(database, [namespace, service]);
  }

  private constructor(database: Database, scope: readonly string[]) {
    this.#database = database;
    this.#scope = scope;
  }

  async read(key: string): Promise<StoredRecord | undefined> {
    if (!this.#gathering || this.#gathering.keys.length === KEYS_PER_READ) {
      const keys: string[] = [];
      this.#gathering = { keys, rows: this.#readSoon(keys) };
    }
    this.#gathering.keys.push(key);
    return (await this.#gathering.rows).find((row) => row.key === key);
  }

  list(prefix: string): Promise<RecordSummary[]> {
    const bounds = ['0', 'f'].map((digit) => bytea(prefix.padEnd(2 * KEY_BYTES, digit)));
    return this.#query(`SELECT ${NAMES}, length(value) AS size ${OURS} AND key BETWEEN $3 AND $4`, ...bounds);
  }

  async commit(changes: readonly RecordChange[]): Promise<void> {
    // Every replica takes row locks in the same order, so none waits for another in a circle.
    const sorted = changes.toSorted((a, b) => (a.key < b.key ? -1 : 1));
    const [{ done }] = await this.#query<{ done: boolean }>(
      'SELECT trustwire_commit($1, $2, $3, $4, $5, $6) AS done',
      sorted.map(({ key }) => bytea(key)),
      sorted.map(({ expected }) => bytea(expected)),
      sorted.map(({ record }) => bytea(record?.stamp)),
      sorted.map(({ record }) => record?.value ?? null),
    );
    if (!done) throw new TrustwireError('BAD_STATE', 'Other replicas kept changing the object first.');
  }

  close(): Promise<void> {
    return this.#database.close();
  }

  async #readSoon(keys: string[]): Promise<Row[]> {
    await nextTurn();
    if (this.#gathering?.keys === keys) this.#gathering = undefined;
    return this.#query(`SELECT ${NAMES}, value ${OURS} AND key = ANY($3)`, keys.map(bytea));
  }

  async #query<Result>(text: string, ...values: unknown[]): Promise<Result[]> {
    const start = performance.now();
    if (this.#outage && start < this.#outage.until) throw this.#outage.error;
    try {
      return await this.#database.query<Result>(text, [...this.#scope, ...values]);
    } catch (error) {
      const [failure, end] = [databaseFailure(error), performance.now()];
      if (failure.code === 'STORAGE_FAILURE')
        this.#outage = { error: failure, until: end + (end - start) * OUTAGE_SHARE };
      throw failure;
    }
  }
}
