import { KEY_ID } from '../../../components/service/crypto/backend/psa/key-policy.js';
import { algorithmName, keyTypeName } from '../../../components/service/crypto/backend/psa/names.js';
import type { CryptoCapabilities } from '../../../components/service/crypto/client/capabilities.js';
import type { KeyInfo } from '../../../components/service/crypto/client/key-options.js';
import { formatTable, type JsonOption, printResult } from '../kit/output.js';

function named(key: KeyInfo): object {
  return {
    ...key,
    type: keyTypeName(key.type),
    bits: key.type.bits,
    algorithm: algorithmName(key.algorithm),
  };
}

function keyTable(keys: readonly KeyInfo[]): string {
  const rows = keys.map(({ id, type, algorithm, usage, lifetime }) => [
    id > KEY_ID.USER_MAX ? `0x${id.toString(16)}` : id,
    type.type === 0 ? '(unreadable)' : keyTypeName(type),
    algorithmName(algorithm),
    usage.join(',') || '-',
    lifetime,
  ]);
  return formatTable([['ID', 'TYPE', 'ALGORITHM', 'USAGE', 'LIFETIME'], ...rows]);
}

export function printKey(options: JsonOption, key: KeyInfo): void {
  printResult(options, named(key), keyTable([key]));
}

export function printKeys(options: JsonOption, keys: readonly KeyInfo[]): void {
  const text = keys.length > 0 ? keyTable(keys) : 'No keys; make one with "trustwire key generate".';
  printResult(options, keys.map(named), text);
}

/** One line for each algorithm and driver. */
export function printCapabilities(options: JsonOption, capabilities: CryptoCapabilities, filter = ''): void {
  const algorithms = capabilities.algorithms
    .map((row) => ({
      ...row,
      algorithm: algorithmName(row.algorithm),
      type: row.type && keyTypeName(row.type),
    }))
    .filter(({ algorithm }) => algorithm.includes(filter.toLowerCase()));
  const lines = new Map<string, string[]>();
  for (const { algorithm, driver, type = '-' } of algorithms) {
    const line = `${algorithm}\n${driver}`;
    lines.set(line, [...(lines.get(line) ?? []), type]);
  }
  const rows = [...lines].map(([line, types]) => [...line.split('\n'), types.join(' ')]);
  printResult(
    options,
    { ...capabilities, algorithms },
    formatTable([['ALGORITHM', 'DRIVER', 'KEY TYPES'], ...rows]),
  );
}
