import { type Command, InvalidArgumentError } from 'commander';
import { canonicalUuid } from '../../../components/common/uuid.js';

/** The command line itself is wrong. It ends the program with status 2. */
export class UsageError extends Error {}

/** Adds the examples that every command's help ends with. Each is written without the leading `trustwire`. */
export function withExamples(command: Command, ...examples: string[]): Command {
  const lines = examples.map((example) => `  trustwire ${example}`);
  return command.addHelpText('after', `\nExample${lines.length > 1 ? 's' : ''}:\n${lines.join('\n')}`);
}

/** Parses an option or argument: decimal or 0x…, up to 2^64 - 1. */
export function parseUint64(text: string): bigint {
  if (/^(\d{1,20}|0x[0-9a-f]{1,16})$/i.test(text) && BigInt(text) < 2n ** 64n) return BigInt(text);
  throw new InvalidArgumentError('Write a whole number below 2^64, such as 4096 or 0x1000.');
}

/** Parses an option or argument: decimal or 0x…, up to 2^53 - 1. */
export function parseInteger(text: string): number {
  const number = Number(parseUint64(text));
  if (!Number.isSafeInteger(number)) throw new InvalidArgumentError('That number is too large.');
  return number;
}

export function parseUuid(text: string): string {
  const uuid = canonicalUuid(text);
  if (!uuid) throw new InvalidArgumentError('Write a UUID of the form 8-4-4-4-12 hexadecimal digits.');
  return uuid;
}
