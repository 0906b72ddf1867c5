import { z } from '../../../../external/zod.js';
import { messageOf } from '../../../common/error.js';
import { choice, identity, integer, list } from '../../../config/property.js';
import { withUsualSize } from '../backend/psa/builders.js';
import { PERSISTENCE } from '../backend/psa/key-policy.js';
import { isEcc, isKeyPair, isUnstructured, type KeySpec } from '../backend/psa/key-type.js';
import { parseAlgorithm, parseKeyType } from '../backend/psa/names.js';
import type { BuiltInKey } from '../key-store/built-in-keys.js';
import { BUILT_IN_ID } from '../key-store/key-properties.js';
import { USAGE_NAMES, usageFlags } from '../key-store/usage-names.js';

function named<Value>(title: string, parse: (text: string) => Value): z.ZodType<Value> {
  return z
    .string()
    .meta({ title })
    .transform((text, context) => {
      try {
        return parse(text);
      } catch (error) {
        context.addIssue({ code: 'custom', message: messageOf(error).replace(/\.$/, '') });
        return z.NEVER;
      }
    });
}

function parseDerivableType(text: string): KeySpec {
  const spec = withUsualSize(parseKeyType(text));
  if (isUnstructured(spec.type) || (isEcc(spec.type) && isKeyPair(spec.type))) return spec;
  throw new Error(`a key of type ${text} cannot be derived; use a symmetric or elliptic-curve type`);
}

export function builtInKeysProperty(): z.ZodType<BuiltInKey[]> {
  const key = z
    .strictObject({
      id: integer(BUILT_IN_ID.MIN, BUILT_IN_ID.MAX).describe('From 0x7fff0000 to 0x7fffffff.'),
      type: named('key type', parseDerivableType).describe('Such as aes-256, derive or secp256r1.'),
      algorithm: named('algorithm', parseAlgorithm).describe('The permitted algorithm, such as gcm.'),
      usage: list(choice(...USAGE_NAMES)).describe('What the key may be used for.'),
      clients: list(identity()).optional().describe('The clients that have the key. By default all.'),
    })
    .transform(({ type, usage, ...rest }) => ({
      ...rest,
      ...type,
      usage: usageFlags(usage),
      lifetime: PERSISTENCE.READ_ONLY,
    }));
  return list(key).refine((keys) => new Set(keys.map(({ id }) => id)).size === keys.length, {
    error: 'two built-in keys have the same id; change one',
  });
}
