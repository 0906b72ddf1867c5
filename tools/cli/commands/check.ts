import type { Command } from 'commander';
import { isJsonObject, type Json, type JsonObject } from '../../../components/common/json.js';
import { resolvedTree } from '../../../components/config/resolved-tree.js';
import { server } from '../../../deployments/runtime/bundled-server.js';
import { JSON_OPTION, type JsonOption, printResult } from '../kit/output.js';
import { withExamples } from '../kit/usage.js';

function outline(node: JsonObject | Json[], indent = ''): string[] {
  return Object.entries(node).flatMap(([name, value]: [string, Json]) => {
    if (typeof value !== 'object' || value === null) return `${indent}${name}: ${value}`;
    if (Object.keys(value).length === 0) return indent === '' ? [] : `${indent}${name}: none`;
    if (Array.isArray(value) && !value.some(isJsonObject))
      return `${indent}${name}: ${(value as string[]).join(', ')}`;
    return [`${indent}${name}`, ...outline(value, `${indent}  `)];
  });
}

async function check(file: string, options: JsonOption): Promise<void> {
  const manifest = await server.loadManifest(file);
  const tree = resolvedTree(manifest);
  const notes = manifest.notes.map((note) => `note: ${note}`);
  printResult(
    options,
    tree,
    [...outline({ ...tree, notes: [] }), ...notes, 'The manifest is valid.'].join('\n'),
  );
}

export default (program: Command): void => {
  const command = program
    .command('check')
    .description('validate a manifest, and print its resolved tree')
    .argument('<manifest>', 'a .json, .dts or .dtb file')
    .option(...JSON_OPTION)
    .action(check);
  withExamples(command, 'check manifest.json', 'check board.dtb --json');
};
