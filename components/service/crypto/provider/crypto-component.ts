import { z } from '../../../../external/zod.js';
import { cryptoProtocol } from '../../../../protocols/service/crypto/generated/index.js';
import { choice, identity, integer, list, reference } from '../../../config/property.js';
import { defineService } from '../../../config/service-component.js';
import { SECURE_STORE } from '../../secure-storage/secure-store.js';
import { createBackend } from '../backend/create-backend.js';
import { cryptoDriverKind } from '../backend/driver.js';
import { DEVICE_KEY } from '../key-store/built-in-keys.js';
import { builtInKeysProperty } from './built-in-keys-property.js';
import { createCryptoService } from './crypto-service.js';
import { MODULES } from './modules.js';

export default defineService({
  compatible: 'trustwire,crypto',
  description: 'The PSA Crypto API, with keys that stay inside the service.',
  protocol: cryptoProtocol,
  schema: z.strictObject({
    'key-store': reference(SECURE_STORE)
      .optional()
      .describe('Where persistent keys are kept. Without it, only volatile keys can be made.'),
    drivers: list(reference(cryptoDriverKind))
      .optional()
      .describe('The drivers to use, best first. By default OpenSSL, then Node, then noble.'),
    'disabled-modules': list(choice(...MODULES))
      .default([])
      .describe('Parts of the service whose calls give NOT_SUPPORTED.'),
    'forbid-weak-algorithms': z
      .boolean()
      .default(false)
      .describe('Whether weak algorithms and key sizes, such as MD5, DES and RSA-1024, give NOT_SUPPORTED.'),
    'max-keys': integer(0, 500_000).default(16_384).describe('The most keys that one client may have.'),
    'max-operations': integer(0, 1_000_000)
      .default(4096)
      .describe('The most multipart operations that one client may have open, over all its connections.'),
    'max-message-bytes': integer(0, 2 ** 30)
      .default(64 * 2 ** 20)
      .describe(
        "The most bytes held for one client's multipart Ed25519 and Ed448 messages, which cannot be streamed.",
      ),
    'cached-keys': integer()
      .default(16_384)
      .describe('The most persistent keys kept in memory between uses, over all clients.'),
    'built-in-keys': builtInKeysProperty()
      .optional()
      .describe(
        "Read-only keys, derived for each client from the platform's hardware unique key. By default there is " +
          'one, 0x7fff815b, for hkdf-sha256.',
      ),
    administrators: list(identity())
      .default([])
      .describe(
        "Clients that may list all clients and destroy any client's keys. They cannot read or use them.",
      ),
  }),
  async create(config, context) {
    const store = config['key-store'] && (await context.resolve(config['key-store']));
    const drivers =
      config.drivers && (await Promise.all(config.drivers.map((driver) => context.resolve(driver))));
    const setup = {
      backend: createBackend({ drivers, forbidWeak: config['forbid-weak-algorithms'] }),
      store,
      limits: {
        maxKeys: config['max-keys'],
        maxOperations: config['max-operations'],
        maxMessageBytes: config['max-message-bytes'],
      },
      cachedKeys: config['cached-keys'],
      builtInKeys: config['built-in-keys'] ?? [DEVICE_KEY],
      disabledModules: config['disabled-modules'],
      administrators: config.administrators,
    };
    return createCryptoService(setup, context);
  },
});
