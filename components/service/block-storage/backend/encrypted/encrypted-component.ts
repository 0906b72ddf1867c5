import path from 'node:path';
import { z } from '../../../../../external/zod.js';
import { NO_BYTES } from '../../../../common/bytes.js';
import { messageOf, TrustwireError } from '../../../../common/error.js';
import { readFileUpTo } from '../../../../common/text-file.js';
import { type Context, defineComponent, type Secret } from '../../../../config/component.js';
import * as property from '../../../../config/property.js';
import { BLOCK_STORE, type BlockStore, stemBelow } from '../../block-store.js';
import { asClause, previewOf, withPreview } from '../preview.js';
import { checkBlockSize, decryptStored, EncryptedStore } from './encrypted-store.js';
import { checkKey, keyCheckOf } from './key-check.js';
import { deriveFrom, deriveKeys, MODES, parseRootKey, type StoreKeys } from './keys.js';

const schema = z.strictObject({
  backend: property.reference(BLOCK_STORE).describe('The store that holds the ciphertext.'),
  partition: property
    .uuid()
    .optional()
    .describe('Encrypt and offer only this partition of a partitioned backend.'),
  mode: property
    .choice(...MODES)
    .default('cbc-essiv')
    .describe('The AES mode. Trusted Services uses cbc-essiv.'),
  'key-bits': property
    .integer()
    .refine((bits) => [128, 192, 256].includes(bits), { error: 'the key size must be 128, 192 or 256' })
    .default(256)
    .describe('The size of the root key and of each AES key: 128, 192 (not with xts) or 256.'),
  'root-key': property
    .secret()
    .optional()
    .describe(
      "The root key: raw, hexadecimal or base64. By default it derives from the platform's hardware unique key.",
    ),
  salt: property.hex().optional().describe('The HKDF salt. Give each store that shares a root key its own.'),
  'key-check': z
    .union([z.boolean(), property.path()])
    .default(false)
    .describe(
      'Refuse to start with another key than the first. The check is kept in this file, or with true beside the image.',
    ),
});
export type EncryptedConfig = z.output<typeof schema>;

/** The keys of a store whose root key is a secret of the manifest. */
export async function keysFromSecret(
  config: EncryptedConfig,
  secret: Secret,
  read: Context['readSecret'],
): Promise<StoreKeys> {
  const bytes = await read(secret);
  const rootKey = parseRootKey(bytes, config['key-bits'], 'file' in secret ? secret.file : `$${secret.env}`);
  return keysFromRoot(config, Buffer.from(rootKey));
}

function keysFromRoot({ mode, salt = NO_BYTES }: EncryptedConfig, rootKey: Uint8Array): Promise<StoreKeys> {
  return deriveKeys(mode, deriveFrom(rootKey, salt)).finally(() => rootKey.fill(0));
}

function keysOf(config: EncryptedConfig, context: Context): Promise<StoreKeys> {
  if (config['root-key'])
    return keysFromSecret(config, config['root-key'], (secret) => context.readSecret(secret));
  return keysFromRoot(config, context.platform.deriveKey('block-store-root-key', config['key-bits'] / 8));
}

function keyCheckFile(config: EncryptedConfig, backend: BlockStore, context: Context): string {
  if (typeof config['key-check'] === 'string') return config['key-check'];
  const { stateDirectory } = context.platform;
  const stem =
    stemBelow(backend, config.partition) ??
    (stateDirectory && path.join(stateDirectory, context.path.slice(1).replaceAll('/', '.')));
  if (stem) return keyCheckOf(stem);
  throw new TrustwireError(
    'INVALID_MANIFEST',
    `${context.path} has no image or state folder for its key check; set key-check to a path.`,
  );
}

export async function readSecretOffline(secret: Secret): Promise<Buffer> {
  return 'file' in secret ? readFileUpTo(secret.file, 65536) : Buffer.from(process.env[secret.env] ?? '');
}

export default withPreview(
  defineComponent({
    compatible: 'trustwire,encrypted-block-store',
    kind: BLOCK_STORE,
    description:
      'Encrypts the blocks of another store with AES. It hides data, and does not authenticate it.',
    schema,
    async check(config, context) {
      if (config.mode === 'xts' && config['key-bits'] === 192)
        context.report('XTS has no 192-bit form; use 128 or 256', 'key-bits');
      const below = await previewOf(config.backend, context.nodes, config.partition).catch(() => undefined);
      try {
        if (below) checkBlockSize(below);
      } catch (error) {
        context.report(asClause(messageOf(error)), 'backend');
      }
    },
    async create(config, context) {
      // A missing key must fail before a new image is made.
      const { cipher, checkValue } = await keysOf(config, context);
      const backend = await context.resolve(config.backend);
      if (config['key-check'])
        await checkKey(keyCheckFile(config, backend, context), checkValue, context.path);
      return new EncryptedStore(backend, cipher, config.partition);
    },
  }),
  async (config, nodes, guid) => {
    const below = await previewOf(config.backend, nodes, guid ?? config.partition);
    if (!below) return undefined;
    const { blockSize, blockCount, read } = below;
    const secret = config['root-key'];
    const keys =
      read && secret && (await keysFromSecret(config, secret, readSecretOffline).catch(() => undefined));
    if (!keys) return { blockSize, blockCount };
    return {
      blockSize,
      blockCount,
      read: async (lba, count) => decryptStored(keys.cipher, lba, blockSize, await read(lba, count)),
    };
  },
);
