import { randomBytes } from 'node:crypto';
import { messageOf } from '../../../components/common/error.js';
import { type Figure, figure } from '../figure.js';
import { calls, loop, race } from '../measure.js';
import { openSqlite } from '../peers/sqlite.js';
import { serve } from '../rig.js';

const OBJECTS = 1000;
const VALUES = Array.from({ length: 7 }, () => randomBytes(100));

export default async function* storage(skip: (reason: string) => void): AsyncIterable<Figure> {
  await using server = await serve();
  const session = await server.connect();
  let database: ReturnType<typeof openSqlite>;
  try {
    database = openSqlite(server.folder.file('objects.db'));
  } catch (error) {
    return skip(`SQLite cannot be loaded (Debian: libsqlite3-0): ${messageOf(error)}`);
  }
  using peer = database;
  // An object never gets the value that it has, since SQLite would then have nothing to write.
  const next =
    <T>(set: (uid: number, value: Uint8Array) => T, count = 0) =>
    (): T =>
      set((++count % OBJECTS) + 1, VALUES[count % VALUES.length]);
  const { its, ps, sqlite } = await race({
    its: calls(
      next((uid, value) => session.internalTrustedStorage.set(uid, value)),
      64,
    ),
    ps: calls(
      next((uid, value) => session.protectedStorage.set(uid, value)),
      64,
    ),
    sqlite: loop(next(peer.set)),
  });
  yield figure('Durable sets in ITS, 64 in flight', 'sets/s', its, 'SQLite', sqlite, { atLeast: 3 });
  yield figure('Durable sets in PS, with replay protection, 64 in flight', 'sets/s', ps, 'SQLite', sqlite, {
    atLeast: 3,
  });
}
