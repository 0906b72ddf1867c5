import type { Command } from 'commander';
import type { Json } from '../../../components/common/json.js';
import { allowedAccesses, WORLDS } from '../../../components/platform/memory-map.js';
import { accessMatrix, drawMemoryMap } from '../../../platforms/targets/draw-target.js';
import { MAX_TARGETS_BYTES, parseTarget, type Target } from '../../../platforms/targets/load-target.js';
import { readInput } from '../kit/input.js';
import { formatTable, JSON_OPTION, type JsonOption, printNotice, printResult } from '../kit/output.js';
import { withExamples } from '../kit/usage.js';

function formatValue(value: Json): string {
  return Array.isArray(value)
    ? value.map(formatValue).join(', ')
    : typeof value === 'string'
      ? value
      : JSON.stringify(value);
}

function describe({ ancestry, attributes, regions }: Target): string {
  const rows = Object.entries({ target: ancestry[0], inherits: ancestry.slice(1), ...attributes })
    .filter(([, value]) => value !== null && formatValue(value) !== '')
    .map(([name, value]) => [name, formatValue(value)]);
  const memory =
    regions.length > 0
      ? [drawMemoryMap(regions), formatTable(accessMatrix(regions))]
      : ['This target gives no secure, non-secure or shared region.'];
  return [formatTable(rows), ...memory].join('\n\n');
}

export default (program: Command): void => {
  const command = program
    .command('target')
    .description('resolve a target of an Mbed targets.json, and draw its memory map and access matrix')
    .argument('<file>', 'the target descriptions, or - for standard input')
    .argument('<name>', 'the target')
    .option(...JSON_OPTION)
    .action(async (file: string, name: string, options: JsonOption) => {
      const target = parseTarget(await readInput(file, MAX_TARGETS_BYTES), name, file);
      if (target.warning) printNotice(target.warning);
      const regions = target.regions.map((region) => ({
        ...region,
        access: Object.fromEntries(WORLDS.map((world) => [world, allowedAccesses(region.name, world)])),
      }));
      printResult(options, { ...target, regions }, describe(target));
    });
  withExamples(command, 'target targets.json MY_BOARD_S', 'target targets.json MY_BOARD_NS --json');
};
