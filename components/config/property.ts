// Schemas for the kinds of value that manifests hold.
import { z } from '../../external/zod.js';
import { fromHex } from '../common/bytes.js';
import { messageOf } from '../common/error.js';
import type { Json } from '../common/json.js';
import { canonicalUuid } from '../common/uuid.js';
import type { Secret } from './component.js';
import type { Kind, Reference } from './kind.js';
import { currentScope } from './scope.js';

/** `type` is the name that the manifest reference shows. An error thrown by `convert` becomes the problem. */
function converted<Input, Output>(
  type: string,
  input: z.ZodType<Input>,
  convert: (value: Input) => Output,
): z.ZodType<Output> {
  return input.meta({ title: type }).transform((value, context) => {
    try {
      return convert(value);
    } catch (error) {
      context.addIssue({ code: 'custom', message: messageOf(error) });
      return z.NEVER;
    }
  });
}

function wholeNumber(value: number | string, min: bigint, max: bigint): bigint {
  const isWhole =
    typeof value === 'number' ? Number.isSafeInteger(value) : /^\s*(-?\d+|0x[0-9a-f]+)\s*$/i.test(value);
  if (!isWhole)
    throw new Error(`${JSON.stringify(value)} is not a whole number; write it as 4096 or "0x1000"`);
  const number = BigInt(value);
  if (number < min || number > max) throw new Error(`${number} is outside the range ${min} to ${max}`);
  return number;
}

function uuidOf(text: string): string {
  const uuid = canonicalUuid(text);
  if (!uuid)
    throw new Error(`${JSON.stringify(text)} is not a UUID of the form 8-4-4-4-12 hexadecimal digits`);
  return uuid;
}

const numeral = (): z.ZodType<number | string> => z.union([z.number(), z.string()]);

export function integer(min = 0, max = Number.MAX_SAFE_INTEGER): z.ZodType<number> {
  return converted('integer', numeral(), (value) => Number(wholeNumber(value, BigInt(min), BigInt(max))));
}

export function uint64(): z.ZodType<bigint> {
  return converted('64-bit integer', numeral(), (value) => wholeNumber(value, 0n, 2n ** 64n - 1n));
}

/** One of a few words, in any letter case. */
export function choice<const Word extends string>(...words: Word[]): z.ZodType<Word> {
  return converted(words.join(' | '), z.string().meta({ examples: words }), (text) => {
    const word = words.find((candidate) => candidate.toLowerCase() === text.trim().toLowerCase());
    if (word === undefined) throw new Error(`${JSON.stringify(text)} is not one of ${words.join(', ')}`);
    return word;
  });
}

/** A list. One value alone counts as a list of one, as it does in a device tree. */
export function list<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  return z.preprocess(
    (value) => (value === undefined || Array.isArray(value) ? value : [value]),
    z.array(item),
  );
}

/** A UUID or GUID, in lower case. */
export function uuid(): z.ZodType<string> {
  return converted('UUID', z.string(), uuidOf);
}

export function hex(): z.ZodType<Uint8Array> {
  return converted('hex', z.string(), (text) => {
    const bytes = fromHex(text);
    if (!bytes) throw new Error('this is not hexadecimal, with two digits for each byte');
    return bytes;
  });
}

/** A path relative to the manifest, made absolute. */
export function path(): z.ZodType<string> {
  return converted('path', z.string().min(1), (file) => currentScope().resolvePath(file));
}

/** Like `path`, for what is only ever read. `trustwire test` leaves it in place, where it copies any other. */
export function inputPath(): z.ZodType<string> {
  return converted('path', z.string().min(1), (file) => currentScope().resolvePath(file, true));
}

export function secret(): z.ZodType<Secret> {
  const error = 'a secret is never written in the manifest; use {"file": "PATH"} or {"env": "NAME"}';
  return z
    .union([z.strictObject({ file: inputPath() }), z.strictObject({ env: z.string().min(1) })], { error })
    .meta({ title: 'secret' });
}

/** A client or service, as "&name" or as a UUID. The result is the UUID. */
export function identity(): z.ZodType<string> {
  return converted('&client or UUID', z.string(), (text) =>
    text.startsWith('&') ? currentScope().identify(text) : uuidOf(text),
  );
}

/** Another node, as "&name" or written in place. */
export function reference<Instance>(kind: Kind<Instance>): z.ZodType<Reference<Instance>> {
  // A custom check keeps the identity of an inline node, by which the scope finds its path.
  const target = z
    .unknown()
    .refine((value) => value !== undefined, { error: 'this property is required', abort: true });
  return converted(`&${kind.name}`, target, (value) => currentScope().refer(kind, value as Json));
}

/** Permission bits, written in octal as a string. */
export function fileMode(): z.ZodType<number, string> {
  const octal = z.string({ error: 'write a mode in octal and in quotes, such as "0660"' });
  return converted('octal', octal, (text) => {
    if (!/^(0o?)?[0-7]{3}$/i.test(text))
      throw new Error(`${JSON.stringify(text)} is not a mode such as "0660"`);
    return parseInt(text.slice(-3), 8);
  }) as z.ZodType<number, string>;
}
