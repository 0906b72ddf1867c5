import { statSync } from 'node:fs';
import path from 'node:path';
import { readTextFile } from '../../components/common/text-file.js';
import { parseYaml, readDataFile } from '../../components/ff-m/manifest/yaml-file.js';
import type { Value } from './jinja/value.js';

/** Keeps 1.0 apart from 1 until a template prints it. */
class Float {
  constructor(readonly value: number) {}

  toJSON(): number {
    return this.value;
  }
}

export interface InputFile {
  /** For checking. */
  readonly data: unknown;
  /** For templates. */
  readonly value: Value;
}

export function toValue(data: unknown): Value {
  if (data instanceof Float) return data.value;
  if (typeof data === 'number') return Number.isInteger(data) ? BigInt(data) : data;
  if (Array.isArray(data)) return data.map(toValue);
  if (typeof data !== 'object' || data === null) return data as Value;
  return new Map(Object.entries(data).map(([key, item]) => [key, toValue(item)]));
}

export async function readInputFile(file: string, warn: (message: string) => void): Promise<InputFile> {
  const options = { float: (value: number) => new Float(value), warn };
  // TF-M reads a .json file as YAML, so it may hold what JSON does not allow, such as 0x10.
  const read = await readDataFile(file, options).catch(async (error: unknown) => {
    if (!/\.json$/i.test(file)) throw error;
    return parseYaml(await readTextFile(file), file, options).catch(() => {
      throw error;
    });
  });
  return { data: JSON.parse(JSON.stringify(read ?? null)), value: toValue(read) };
}

/** Replaces `$NAME` and `${NAME}` from the environment. As in Python, a name that is not set stays. */
export function expandPath(written: string): string {
  return written
    .replace(
      /\$(?:(\w+)|\{([^}]*)\})/g,
      (all, bare?: string, braced?: string) => process.env[bare ?? braced ?? ''] ?? all,
    )
    .replaceAll('\\', '/');
}

/** `name` in the first of `folders` that has such a file. */
export function findFile(name: string, folders: readonly string[]): string | undefined {
  return folders
    .map((folder) => path.resolve(folder, name))
    .find((file) => {
      try {
        return statSync(file).isFile();
      } catch {
        return false;
      }
    });
}
