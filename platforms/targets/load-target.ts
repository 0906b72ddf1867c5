import { readFileSync, statSync } from 'node:fs';
import { fileError, messageOf, TrustwireError } from '../../components/common/error.js';
import { isJsonObject, type Json, parseJson } from '../../components/common/json.js';
import { decodeText } from '../../components/common/text-file.js';
import type { MemoryRegion } from '../../components/platform/memory-map.js';
import { type ResolvedTarget, resolveTarget } from './resolve-target.js';
import { regionsOf } from './target-regions.js';

export const MAX_TARGETS_BYTES = 4 * 1024 * 1024;

export interface Target extends ResolvedTarget {
  readonly name: string;
  readonly warning?: string;
  readonly regions: readonly MemoryRegion[];
}

/** Mbed's own file repeats keys, and its tools take the last. */
function parseTargets(text: string, source: string): { targets: Json; warning?: string } {
  try {
    return { targets: parseJson(text, source) };
  } catch (error) {
    const repeat = /^.* appears twice/.exec(messageOf(error));
    if (!repeat) throw error;
    try {
      return {
        targets: JSON.parse(text) as Json,
        warning: `${repeat[0]}; the last of a repeated key counts, as in Mbed.`,
      };
    } catch {
      throw error;
    }
  }
}

/** Resolves one target of a targets.json, and refuses regions that overlap. */
export function parseTarget(bytes: Uint8Array, name: string, source: string): Target {
  const { targets, warning } = parseTargets(decodeText(bytes, source), source);
  if (!isJsonObject(targets)) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `${source}: this must be an object with one entry for each target.`,
    );
  }
  const resolved = resolveTarget(targets, name, source);
  return { name, warning, ...resolved, regions: regionsOf(resolved.config, `${source}: target ${name}`) };
}

/** Synchronous, because the first memory check is what needs it. */
export function loadTarget(file: string, name: string): Target {
  try {
    if (statSync(file).size > MAX_TARGETS_BYTES) {
      throw new TrustwireError(
        'INVALID_ARGUMENT',
        `${file} is larger than the limit of ${MAX_TARGETS_BYTES} bytes.`,
      );
    }
    return parseTarget(readFileSync(file), name, file);
  } catch (error) {
    throw fileError(`read ${file}`, error);
  }
}
