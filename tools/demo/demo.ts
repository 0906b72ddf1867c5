import { createPublicKey, verify } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { asBuffer } from '../../components/common/bytes.js';
import { TrustwireError } from '../../components/common/error.js';
import { readManifestSource } from '../../components/config/manifest-source.js';
import { Alg, connect, KeyType, type Session, startDeployment } from '../../deployments/api/index.js';
import { SHIPPED_MANIFEST } from '../../deployments/default/default-deployment.js';
import { builtInComponents } from '../../deployments/registry/index.js';

const KEY_ID = 1;
const SIGNATURE_UID = 1n;
const PARTITION = 'data';

interface ShippedManifest {
  devices: {
    flash: { path: string; 'block-size': number; 'num-blocks': number };
    'block-dev': { partitions: { data: { 'start-lba': number; 'end-lba': number } } };
  };
}

type Say = (step: string) => void;

/** The shipped manifest, with its last partition grown where the file needs more room. */
async function manifestFor(size: number): Promise<ShippedManifest> {
  const manifest = (await readManifestSource(
    fileURLToPath(SHIPPED_MANIFEST),
    builtInComponents,
  )) as unknown as ShippedManifest;
  const { flash, 'block-dev': disk } = manifest.devices;
  flash['num-blocks'] = Math.max(
    flash['num-blocks'],
    disk.partitions.data['start-lba'] + Math.ceil(size / flash['block-size']),
  );
  disk.partitions.data['end-lba'] = flash['num-blocks'] - 1;
  return manifest;
}

async function store(session: Session, name: string, contents: Buffer, say: Say): Promise<void> {
  const type = KeyType.ecc('secp256r1');
  const key = await session.crypto.generateKey({
    id: KEY_ID,
    type,
    algorithm: Alg.ecdsa('sha256'),
    usage: ['sign', 'verify'],
  });
  say(`Generated persistent P-256 key ${key}, which cannot be exported.`);
  const signature = await session.crypto.signMessage(key, contents);
  say(`Signed ${name} (${contents.length} bytes).`);
  await session.protectedStorage.set(SIGNATURE_UID, signature, { writeOnce: true });
  say(`Kept the signature in protected storage, as object ${SIGNATURE_UID}.`);
  await using volume = await session.blockStorage.openVolume(PARTITION);
  await volume.write(0, contents);
  await volume.flush();
  say(`Wrote the file to the encrypted partition "${PARTITION}".`);
}

async function readBack(session: Session, contents: Buffer, say: Say): Promise<void> {
  await using volume = await session.blockStorage.openVolume(PARTITION);
  const stored = asBuffer(await volume.read(0, contents.length));
  if (!stored.equals(contents))
    throw new TrustwireError('DATA_CORRUPT', 'The partition does not hold the file that was written.');
  const signature = await session.protectedStorage.get(SIGNATURE_UID);
  say('Read back the file, unchanged, and its signature.');
  await session.crypto.verifyMessage(KEY_ID, stored, signature);
  const key = createPublicKey(await session.crypto.exportPublicKey(KEY_ID, { format: 'pem' }));
  if (!verify('sha256', stored, { key, dsaEncoding: 'ieee-p1363' }, signature)) {
    throw new TrustwireError('INVALID_SIGNATURE', 'OpenSSL does not accept the signature.');
  }
  say('Verified the signature, in the service and again with the public key in OpenSSL.');
}

/** Signs and stores a file over a socket, restarts, and checks all of it. It keeps its state in `directory`. */
export async function runDemo(file: string, contents: Buffer, directory: string, say: Say): Promise<void> {
  const manifest = await manifestFor(contents.length);
  {
    await using deployment = await startDeployment(manifest, { directory });
    await using session = await connect(deployment.addresses.socket);
    const names = (await session.services()).map(({ name }) => name);
    say(`Started the deployment at ${deployment.addresses.socket}, with ${names.join(', ')}.`);
    await store(session, path.basename(file), contents, say);
  }
  const image = await fs.stat(path.join(directory, manifest.devices.flash.path));
  say(
    `Stopped the deployment; what it stored is in one ${Math.round(image.size / 2 ** 20)} MiB encrypted image.`,
  );
  await using deployment = await startDeployment(manifest, { directory });
  await using session = await connect(deployment.addresses.socket);
  say('Restarted the deployment.');
  await readBack(session, contents, say);
}
