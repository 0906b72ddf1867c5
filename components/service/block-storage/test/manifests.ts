import path from 'node:path';
import { startDeployment } from '../../../../deployments/api/index.js';
import { emptyManifest, scratchManifest } from '../../../../deployments/test/harness.js';
import { partitionGuid } from '../../../media/test/images.js';

export const ram = (more = {}) => ({ compatible: 'trustwire,ram-block-store', 'num-blocks': 128, ...more });
export const file = (more = {}) => ({ compatible: 'trustwire,file-block-store', path: 'disk.img', ...more });
export const encrypted = (backend, more = {}) => ({
  compatible: 'trustwire,encrypted-block-store',
  backend,
  'root-key': { file: 'root.key' },
  ...more,
});
export const part = (number, start, end, more = {}) => ({
  guid: partitionGuid(number),
  'start-lba': start,
  'end-lba': end,
  ...more,
});
export const divided = (backend, partitions, more = {}) => ({
  compatible: 'tforg,ts-block-dev',
  backend,
  partitions: { compatible: 'tforg,ts-block-partitions', ...partitions },
  ...more,
});

/** A deployment whose block storage service serves the node `top`. */
export function serving(
  top,
  { environment = 'in-process', services = {}, devices = {}, listeners = {} } = {},
) {
  const base = emptyManifest();
  return {
    ...base,
    devices: { ...devices, top },
    services: {
      'block-storage': { compatible: 'trustwire,block-storage', environment, backend: '&top' },
      ...services,
    },
    listeners: { ...base.listeners, ...listeners },
  };
}

/** Starts a manifest, given as a tree or a file, for the length of `work`. */
export async function running(manifest, work) {
  const manifestFile = typeof manifest === 'string' ? manifest : scratchManifest(manifest);
  const logs = [];
  const deployment = await startDeployment(manifestFile, { log: (record) => logs.push(record) });
  const as = (client) => deployment.connect(client).blockStorage;
  return Promise.resolve(
    work({ deployment, logs, a: as('a'), b: as('b'), folder: path.dirname(manifestFile) }),
  ).finally(() => deployment.stop());
}

export const text = (bytes) => Buffer.from(bytes).toString('latin1');
