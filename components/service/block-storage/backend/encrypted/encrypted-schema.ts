import { z } from '../../../../../external/zod.js';
import { choice, hex, integer, path, reference, secret, uuid } from '../../../../config/property.js';
import { SERVICE } from '../../../../config/service-component.js';
import { BLOCK_STORE } from '../../block-store.js';
import { KEY_BITS, MODES } from './keys.js';

export const encryptedSchema = z.strictObject({
  backend: reference(BLOCK_STORE).describe('The store that holds the ciphertext.'),
  partition: uuid().optional().describe('Encrypt and offer only this partition of a partitioned backend.'),
  mode: choice(...MODES)
    .default('cbc-essiv')
    .describe('The AES mode. Trusted Services uses cbc-essiv.'),
  'key-bits': integer()
    .refine((bits) => KEY_BITS.includes(bits), { error: 'the key size must be 128, 192 or 256' })
    .default(256)
    .describe('The size of the root key and of each AES key: 128, 192 (not with xts) or 256.'),
  'root-key': secret()
    .optional()
    .describe(
      "The root key: raw, hexadecimal or base64. By default it derives from the platform's hardware unique key.",
    ),
  crypto: reference(SERVICE)
    .optional()
    .describe(
      'A crypto service that holds the root key and never exports it. A root-key is imported there once.',
    ),
  'root-key-id': integer(1, 0x7fffffff)
    .optional()
    .describe("The root key's id in that service. By default its built-in device key."),
  salt: hex().optional().describe('The HKDF salt. Give each store that shares a root key its own.'),
  'key-check': z
    .union([z.boolean(), path()])
    .default(false)
    .describe(
      'Refuse to start with another key than the first. The check is kept in this file, or with true beside the image.',
    ),
});

export type EncryptedConfig = z.output<typeof encryptedSchema>;
