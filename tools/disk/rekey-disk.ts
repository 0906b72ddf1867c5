import { asBuffer } from '../../components/common/bytes.js';
import { TrustwireError } from '../../components/common/error.js';
import type { ManifestNode } from '../../components/config/component.js';
import type { Manifest } from '../../components/config/manifest.js';
import { blocksPerSlice, isFilledWith, slices } from '../../components/media/blocks.js';
import type { EncryptedConfig } from '../../components/service/block-storage/backend/encrypted/encrypted-schema.js';
import { EncryptedStore } from '../../components/service/block-storage/backend/encrypted/encrypted-store.js';
import { keyCheckOf, recordKey } from '../../components/service/block-storage/backend/encrypted/key-check.js';
import {
  keysFromRoot,
  type Mode,
  readRootKey,
} from '../../components/service/block-storage/backend/encrypted/keys.js';
import {
  OPERATOR,
  PartitionedStore,
} from '../../components/service/block-storage/backend/partitioned/partitioned-store.js';
import {
  type BlockStore,
  ERASED,
  listPartitions,
  stemBelow,
} from '../../components/service/block-storage/block-store.js';
import { progressBar } from '../cli/kit/progress.js';
import { UsageError } from '../cli/kit/usage.js';
import { buildImage } from './new-image.js';
import {
  assertImageExists,
  chooseNode,
  ENCRYPTED,
  FILE,
  loadForDiskWork,
  nodesOfType,
  PARTITIONED,
  stackFrom,
  whileStopped,
} from './stack.js';

/** What is left out stays as the manifest has it. */
export interface RekeyOptions {
  readonly device?: string;
  readonly newKey: string;
  readonly newSalt?: Uint8Array;
  readonly newMode?: Mode;
  readonly newKeyBits?: number;
}

/** Skips erased slices, which the target already reads as erased, so that a sparse image stays sparse. */
async function copyPartitions(source: BlockStore, target: BlockStore, label: string): Promise<void> {
  const progress = progressBar(label);
  const partitions = await listPartitions(source, OPERATOR);
  const total = partitions.reduce((sum, { blockCount }) => sum + blockCount, 0);
  let done = 0;
  try {
    for (const { guid, blockSize, blockCount } of partitions) {
      const from = await source.open(OPERATOR, guid);
      const to = await target.open(OPERATOR, guid);
      for (const [lba, count] of slices(blockCount, blocksPerSlice(blockSize))) {
        const blocks = asBuffer(await from.read(lba, count));
        if (!isFilledWith(ERASED, blocks)) await to.write(lba, blocks);
        progress.update((done += count), total);
      }
    }
  } finally {
    progress.finish();
  }
}

/** The file under an encrypted store, and the partitioned store between them if there is one. */
function layersUnder(manifest: Manifest, node: ManifestNode): { file: ManifestNode; table?: ManifestNode } {
  const below = stackFrom(manifest, node).slice(1);
  const shape = below.map(({ component }) => component.compatible).join(' ');
  if (shape === FILE) return { file: below[0] };
  if (shape !== `${PARTITIONED} ${FILE}`) {
    const problem = `${node.path} lies neither on a file nor on the partitions of a file`;
    throw new TrustwireError(
      'NOT_SUPPORTED',
      `${problem}; use "disk extract" and "disk import" to change its key.`,
    );
  }
  const [table, file] = below;
  const other = [...manifest.nodes.values()].find(
    (user) => user !== node && user.references.some(({ path }) => path === table.path),
  );
  if (other && !(node.config as EncryptedConfig).partition) {
    const problem = `${other.path} uses ${table.path} too, so it is unclear which partitions are encrypted`;
    throw new TrustwireError('NOT_SUPPORTED', `${problem}; set "partition" on ${node.path}.`);
  }
  return { file, table };
}

/** Writes a copy of the image in which one encrypted store has new keys. Gives notes for the operator. */
export async function rekeyDisk(
  manifestFile: string,
  image: string,
  options: RekeyOptions,
): Promise<string[]> {
  const manifest = await loadForDiskWork(manifestFile);
  const node = chooseNode(nodesOfType(manifest, ENCRYPTED), 'encrypted store', options.device);
  const config = node.config as EncryptedConfig;
  const { file, table } = layersUnder(manifest, node);
  assertImageExists(manifest, node);
  const { newMode = config.mode, newKeyBits = config['key-bits'], newSalt = config.salt } = options;
  if (newMode === 'xts' && newKeyBits === 192)
    throw new UsageError('XTS has no 192-bit form; pass --new-key-bits 128 or 256.');
  const { cipher, checkValue } = await keysFromRoot(
    newMode,
    await readRootKey({ file: options.newKey }, newKeyBits),
    newSalt,
  );

  await whileStopped(manifest, async (storeOf) => {
    const [clear, raw] = [await storeOf(node), await storeOf(file)];
    await buildImage(image, await raw.info(), {}, async (copy) => {
      let backend: BlockStore = { info: () => copy.info(), open: (client) => copy.open(client) };
      if (table) {
        await copyPartitions(raw, backend, 'Copying');
        backend = new PartitionedStore(
          await copy.open(OPERATOR),
          ((await storeOf(table)) as PartitionedStore).layout,
        );
      }
      await copyPartitions(clear, new EncryptedStore(backend, cipher, config.partition), 'Encrypting');
    });
  });

  const notes = [`Set the path of ${file.path} and the key settings of ${node.path} to the new ones.`];
  if (!config['key-check'])
    return [
      ...notes,
      'With no key-check, a wrong old key goes unnoticed: try the new image before you delete the old.',
    ];
  const keyCheck = keyCheckOf(stemBelow({ sideFileStem: image }, config.partition) ?? image);
  await recordKey(keyCheck, checkValue);
  return [...notes, `The new key check is ${keyCheck}; keep it with the image.`];
}
