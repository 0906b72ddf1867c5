import { execFile } from 'node:child_process';
import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { type Figure, figure } from '../figure.js';
import { calls, loop, once, race } from '../measure.js';
import { benchManifest, isInstalled, serve, type Server, startChild, type Tree } from '../rig.js';

const BLOCK_BYTES = 512;
const CALL = randomBytes(256 * 1024);
const BLOCKS_PER_CALL = CALL.length / BLOCK_BYTES;
const PARTITION_BYTES = 128 * 1024 * 1024;
const IN_FLIGHT = 4;
const run = promisify(execFile);

/** The default deployment, with `bytes` in its last partition. */
export function manifestWithData(bytes: number): Tree {
  const manifest = benchManifest();
  const { data } = manifest.devices['block-dev'].partitions as Record<string, Record<string, number>>;
  data['end-lba'] = data['start-lba'] + bytes / BLOCK_BYTES - 1;
  manifest.devices.flash['num-blocks'] = data['end-lba'] + 1;
  return manifest;
}

async function* overRpc(server: Server): AsyncIterable<Figure> {
  const partition = await (await server.connect()).blockStorage.open('data');
  let lba = 0;
  const nextLba = (): number => (lba = (lba + BLOCKS_PER_CALL) % partition.blockCount);
  for (let written = 0; written < PARTITION_BYTES; written += CALL.length)
    await partition.write(nextLba(), CALL);
  const [key, iv] = [randomBytes(32), randomBytes(16)];
  const { write, encrypt, read, decrypt } = await race(
    {
      write: calls(() => partition.write(nextLba(), CALL), IN_FLIGHT),
      encrypt: loop(() => createCipheriv('aes-256-cbc', key, iv).setAutoPadding(false).update(CALL)),
      read: calls(() => partition.read(nextLba(), BLOCKS_PER_CALL), IN_FLIGHT),
      decrypt: loop(() => createDecipheriv('aes-256-cbc', key, iv).setAutoPadding(false).update(CALL)),
    },
    CALL.length / 1e6,
  );
  await partition.close();
  const work = (verb: string): string =>
    `Encrypted partition, ${verb} in 256 KiB calls, ${IN_FLIGHT} in flight`;
  yield figure(work('write'), 'MB/s', write, 'one AES-CBC call', encrypt, { atLeast: 0.35 });
  yield figure(work('read'), 'MB/s', read, 'one AES-CBC call', decrypt, { atLeast: 0.25 });
}

async function* overNbd({ folder: { file } }: Server): AsyncIterable<Figure> {
  const secret = ['--object', `secret,id=key,data=${randomBytes(8).toString('hex')}`];
  const luks =
    'key-secret=key,hash-alg=sha512,cipher-alg=aes-256,cipher-mode=cbc,ivgen-alg=essiv,ivgen-hash-alg=sha256,iter-time=10';
  await run('qemu-img', [
    'create',
    '-f',
    'luks',
    ...secret,
    '-o',
    luks,
    file('luks.img'),
    String(PARTITION_BYTES),
  ]);
  const image = ['--image-opts', `driver=luks,key-secret=key,file.filename=${file('luks.img')}`];
  await using _qemu = await startChild(
    'qemu-nbd',
    ['--persistent', '--shared=8', '--socket', file('qemu.nbd'), ...secret, ...image],
    true,
  );
  while (!fs.existsSync(file('qemu.nbd'))) await sleep(20);
  fs.writeFileSync(file('plain.img'), Buffer.alloc(PARTITION_BYTES, CALL));

  const [ourUri, theirUri] = [
    `nbd+unix:///data?socket=${file('ours.nbd')}`,
    `nbd+unix:///?socket=${file('qemu.nbd')}`,
  ];
  const copies = {
    write: (uri: string) => ['--flush', file('plain.img'), uri],
    read: (uri: string) => [uri, 'null:'],
  };
  for (const [verb, copy] of Object.entries(copies)) {
    const { ours, qemu } = await race(
      { ours: once(() => run('nbdcopy', copy(ourUri))), qemu: once(() => run('nbdcopy', copy(theirUri))) },
      PARTITION_BYTES / 1e6,
    );
    yield figure(`Encrypted partition, ${verb} with nbdcopy`, 'MB/s', ours, 'qemu-nbd with LUKS', qemu, {
      atLeast: 1,
    });
  }
}

export default async function* block(skip: (reason: string) => void): AsyncIterable<Figure> {
  const manifest = manifestWithData(PARTITION_BYTES);
  manifest.listeners.nbd = {
    compatible: 'trustwire,nbd',
    path: 'ours.nbd',
    client: '&user',
    backend: '&block-storage',
  };
  await using server = await serve(manifest);
  yield* overRpc(server);
  if (['nbdcopy', 'qemu-nbd'].every(isInstalled)) yield* overNbd(server);
  else skip('nbdcopy or qemu-nbd is not installed (Debian: libnbd-bin, qemu-utils).');
}
