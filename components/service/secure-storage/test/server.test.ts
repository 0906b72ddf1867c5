import { expect, test } from '@jest/globals';
import { execFileSync } from 'node:child_process';
import { referenceManifest, scratchManifest, serve } from '../../../../deployments/test/harness.js';
import { testWith } from '../../../testing/test/outside-programs.js';
import { range, WriteLoad } from './write-load.js';

const PS_OFFSET = 512 * referenceManifest().devices['block-dev'].partitions.ps['start-lba'];

function storageManifest() {
  const manifest = referenceManifest();
  delete manifest.services.crypto;
  return scratchManifest(manifest);
}

test('a server that is killed under load has every acknowledged write when it starts again', async () => {
  const file = storageManifest();
  const loads = { protectedStorage: new WriteLoad(), internalTrustedStorage: new WriteLoad() };
  for (let round = 0; round <= 2; round++) {
    const server = await serve(file);
    const session = await server.connect();
    for (const [name, load] of Object.entries(loads)) await load.verify(session[name]);
    for (const [name, load] of round < 2 ? Object.entries(loads) : [])
      load.start(session[name], range(1, 24));
    // Two rounds take the log past its first lap, so the second kill comes during garbage collection.
    if (round < 2) await loads.protectedStorage.more(1200);
    await server.stop('SIGKILL');
    for (const load of Object.values(loads)) await load.stop();
  }
  expect(Object.values(loads).flatMap(({ failures }) => failures)).toEqual([]);
});

// A limit on file size makes the kernel refuse writes as a full disk does, and needs no privilege.
testWith('prlimit')(
  'a full host disk fails writes, loses nothing, and needs no restart once there is room',
  async () => {
    const file = storageManifest();
    let server = await serve(file);
    const limit = (bytes) => execFileSync('prlimit', [`--pid=${server.pid}`, `--fsize=${bytes}:`]);
    const load = new WriteLoad();
    const { protectedStorage } = await server.connect();
    limit(PS_OFFSET + 100_001);
    load.start(protectedStorage, range(1, 8));
    await load.until(() => load.failures.length > 16);
    limit('unlimited');
    await load.more(50);
    limit(PS_OFFSET);
    const failed = load.failures.length;
    await load.until(() => load.failures.length > failed);
    await load.stop();
    await load.verify(protectedStorage);
    await server.stop();
    server = await serve(file);
    await load.verify((await server.connect()).protectedStorage);
    await server.stop();
    expect(new Set(load.failures)).toEqual(new Set(['INSUFFICIENT_STORAGE']));
  },
);
