import { InvalidArgumentError, Option } from 'commander';
import { messageOf } from '../../../components/common/error.js';
import { KEY_ID } from '../../../components/service/crypto/backend/psa/key-policy.js';
import { parseAlgorithm } from '../../../components/service/crypto/backend/psa/names.js';
import {
  type KeyUsage,
  usageFlags,
  usageNames,
} from '../../../components/service/crypto/key-store/usage-names.js';
import { parseInteger } from '../kit/usage.js';

/** Makes a parser's failure count as wrong usage. */
export function asArgument<Value>(parse: (text: string) => Value): (text: string) => Value {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw new InvalidArgumentError(messageOf(error));
    }
  };
}

function idUpTo(max: number): (text: string) => number {
  return (text) => {
    const id = parseInteger(text);
    if (id >= 1 && id <= max) return id;
    throw new InvalidArgumentError(`Write a key id from 1 to 0x${max.toString(16)}.`);
  };
}

export const parseKeyId = idUpTo(KEY_ID.VENDOR_MAX);
export const parseNewKeyId = idUpTo(KEY_ID.USER_MAX);

export const parseUsage = asArgument((text): KeyUsage[] =>
  usageNames(
    usageFlags(
      text
        .toLowerCase()
        .split(/[\s,]+/)
        .filter(Boolean),
    ),
  ),
);

export function keyOption(): Option {
  return new Option('-k, --key <id>', 'the key; "trustwire key list" shows yours').argParser(parseKeyId);
}

export function algorithmOption(description: string): Option {
  return new Option('-a, --algorithm <name>', description).argParser(asArgument(parseAlgorithm));
}

export function outOption(): Option {
  return new Option('-o, --out <file>', 'where to write, or - for standard output').default('-');
}
