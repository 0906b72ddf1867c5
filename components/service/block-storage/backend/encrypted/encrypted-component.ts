import { existsSync } from 'node:fs';
import path from 'node:path';
import { NO_BYTES } from '../../../../common/bytes.js';
import { messageOf, TrustwireError } from '../../../../common/error.js';
import { type CheckContext, type Context, defineComponent } from '../../../../config/component.js';
import { BLOCK_STORE, innerStem, stemBelow } from '../../block-store.js';
import { asClause, type Nodes, type Preview, previewOf, withPreview } from '../preview.js';
import { type EncryptedConfig, encryptedSchema } from './encrypted-schema.js';
import { checkBlockSize, decryptStored, EncryptedStore } from './encrypted-store.js';
import { checkKey, keyCheckOf } from './key-check.js';
import { deriveKeys, keysFromRoot, readRootKey, type StoreKeys } from './keys.js';

async function keysOf(config: EncryptedConfig, context: Context): Promise<StoreKeys> {
  const { mode, salt = NO_BYTES, 'root-key': secret, 'key-bits': bits } = config;
  const provision = secret && (() => readRootKey(secret, bits));
  if (!config.crypto) {
    return keysFromRoot(
      mode,
      (await provision?.()) ?? context.platform.deriveKey('block-store-root-key', bits / 8),
      salt,
    );
  }
  const { deriveInService } = await import('./service-key.js');
  const caller = (await context.resolve(config.crypto)).connect();
  return deriveKeys(
    mode,
    await deriveInService(caller, { id: config['root-key-id'], length: bits / 8, salt, provision }),
  );
}

function keyCheckFile(
  { 'key-check': keyCheck }: EncryptedConfig,
  stem: string | undefined,
): string | undefined {
  if (typeof keyCheck === 'string') return keyCheck;
  return keyCheck && stem ? keyCheckOf(stem) : undefined;
}

async function check(config: EncryptedConfig, context: CheckContext): Promise<void> {
  if (config.mode === 'xts' && config['key-bits'] === 192)
    context.report('XTS has no 192-bit form; use 128 or 256', 'key-bits');
  const hasId = config['root-key-id'] !== undefined;
  if (hasId && !config.crypto)
    context.report('this names a key of a crypto service; add "crypto"', 'root-key-id');
  if (!hasId && config.crypto && config['root-key'])
    context.report('to be imported, this key needs an id; add "root-key-id"', 'root-key');
  const below = await previewOf(config.backend, context.nodes, config.partition).catch(() => undefined);
  try {
    if (below) checkBlockSize(below);
  } catch (error) {
    context.report(asClause(messageOf(error)), 'backend');
  }
}

/** Where the key is missing or wrong, the preview has no blocks, and the start says what is the matter. */
async function preview(config: EncryptedConfig, nodes: Nodes, guid?: string): Promise<Preview | undefined> {
  const below = await previewOf(config.backend, nodes, guid ?? config.partition);
  if (!below) return undefined;
  const { blockSize, blockCount, read } = below;
  const stem = stemBelow(below, config.partition);
  const opaque = { blockSize, blockCount, sideFileStem: innerStem(stem) };
  if (!read || !config['root-key'] || config.crypto) return opaque;
  try {
    const { cipher, checkValue } = await keysFromRoot(
      config.mode,
      await readRootKey(config['root-key'], config['key-bits']),
      config.salt,
    );
    const file = keyCheckFile(config, stem);
    if (file && existsSync(file)) await checkKey(file, checkValue);
    return {
      ...opaque,
      read: async (lba, count) => decryptStored(cipher, lba, blockSize, await read(lba, count)),
    };
  } catch {
    return opaque;
  }
}

export default withPreview(
  defineComponent({
    compatible: 'trustwire,encrypted-block-store',
    kind: BLOCK_STORE,
    description:
      'Encrypts the blocks of another store with AES. It hides data, and does not authenticate it.',
    schema: encryptedSchema,
    check,
    async create(config, context) {
      // A missing key must fail before a new image is made.
      const { cipher, checkValue } = await keysOf(config, context);
      const backend = await context.resolve(config.backend);
      if (config['key-check']) {
        const { stateDirectory } = context.platform;
        const inState =
          stateDirectory && path.join(stateDirectory, context.path.slice(1).replaceAll('/', '.'));
        const file = keyCheckFile(config, stemBelow(backend, config.partition) ?? inState);
        if (!file)
          throw new TrustwireError(
            'INVALID_MANIFEST',
            'There is no image or state folder for the key check; set key-check to a path.',
          );
        await checkKey(file, checkValue);
      }
      return new EncryptedStore(backend, cipher, config.partition);
    },
  }),
  preview,
);
