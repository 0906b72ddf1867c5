import { loadKoffi } from '../../../external/native-library.js';

const SQLITE_DONE = 101;

/** A table of objects with a commit for each set, in WAL mode, which is SQLite's fastest with full durability. */
export function openSqlite(file: string): { set: (uid: number, value: Uint8Array) => void } & Disposable {
  const library = loadKoffi().load('libsqlite3.so.0');
  const bindInteger = library.func<number>('int sqlite3_bind_int(void *, int, int)');
  const bindBlob = library.func<number>('int sqlite3_bind_blob(void *, int, const void *, int, intptr_t)');
  const step = library.func<number>('int sqlite3_step(void *)');
  const reset = library.func<number>('int sqlite3_reset(void *)');
  const [database, statement]: unknown[][] = [[null], [null]];
  library.func('int sqlite3_open(const char *, _Out_ void **)')(file, database);
  const setUp =
    'PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE objects (uid INTEGER PRIMARY KEY, value BLOB)';
  library.func('int sqlite3_exec(void *, const char *, void *, void *, void *)')(
    database[0],
    setUp,
    null,
    null,
    null,
  );
  const prepare = library.func('int sqlite3_prepare_v2(void *, const char *, int, _Out_ void **, void *)');
  prepare(database[0], 'INSERT OR REPLACE INTO objects VALUES (?, ?)', -1, statement, null);
  return {
    set(uid, value) {
      bindInteger(statement[0], 1, uid);
      bindBlob(statement[0], 2, value, value.length, -1);
      if (step(statement[0]) !== SQLITE_DONE) throw new Error('SQLite refused a set.');
      reset(statement[0]);
    },
    [Symbol.dispose]() {
      library.func('int sqlite3_finalize(void *)')(statement[0]);
      library.func('int sqlite3_close(void *)')(database[0]);
    },
  };
}
