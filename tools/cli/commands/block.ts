import { type Command, Option } from 'commander';
import type { Volume } from '../../../components/media/volume.js';
import type { PartitionInfo } from '../../../components/service/block-storage/block-store.js';
import { formatSize } from '../../disk/size-text.js';
import { copyIntoVolume, copyOutOfVolume } from '../../disk/transfer.js';
import { addConnectionOptions, type ConnectionOptions, withSession } from '../kit/connection.js';
import { formatTable, JSON_OPTION, type JsonOption, printResult } from '../kit/output.js';
import { parseInteger, UsageError, withExamples } from '../kit/usage.js';

interface RangeOptions extends ConnectionOptions {
  readonly lba: number;
  readonly offset?: number;
  readonly count?: number;
  readonly length?: number;
}

function tableOf(partitions: readonly PartitionInfo[]): string {
  const rows = partitions.map(({ name, guid, blockCount, blockSize, readOnly }) => [
    name ?? '',
    guid,
    blockCount,
    blockSize,
    formatSize(blockCount * blockSize),
    readOnly ? 'read-only' : 'read-write',
  ]);
  return formatTable([['NAME', 'GUID', 'BLOCKS', 'BLOCK SIZE', 'SIZE', 'ACCESS'], ...rows]);
}

function withRange<T>(
  partition: string,
  options: RangeOptions,
  work: (volume: Volume, offset: number, length?: number) => Promise<T>,
): Promise<T> {
  return withSession(options, async ({ blockStorage }) => {
    await using volume = await blockStorage.openVolume(partition);
    const { blockSize } = volume.partition;
    const { lba, offset = 0, count, length } = options;
    return await work(volume, lba * blockSize + offset, count === undefined ? length : count * blockSize);
  });
}

function rangeCommand(block: Command, name: string, description: string): Command {
  const command = block
    .command(name)
    .description(description)
    .argument('<partition>', 'a name or GUID, as "block info" lists them')
    .option('--lba <number>', 'the block to start at', parseInteger, 0);
  return addConnectionOptions(command);
}

const OFFSET_OPTION = [
  '--offset <bytes>',
  'start this far after the start of that block',
  parseInteger,
] as const;

export default (program: Command): void => {
  const block = program
    .command('block')
    .description('read and write partitions through the block storage service');
  withExamples(block, 'block info', 'block write data firmware.bin');

  const info = block
    .command('info')
    .description('describe a partition, or list those that you may open')
    .argument('[partition]', 'a name or GUID')
    .option(...JSON_OPTION)
    .action((partition: string | undefined, options: ConnectionOptions & JsonOption) =>
      withSession(options, async ({ blockStorage }) => {
        const found = await (partition === undefined ? blockStorage.list() : blockStorage.info(partition));
        printResult(options, found, tableOf([found].flat()));
      }),
    );
  withExamples(addConnectionOptions(info), 'block info', 'block info data --json --connect unix:app.sock');

  const read = rangeCommand(block, 'read', 'copy blocks or bytes of a partition, by default up to its end')
    .option(...OFFSET_OPTION)
    .option('--count <blocks>', 'how many blocks to read', parseInteger)
    .addOption(
      new Option('--length <bytes>', 'how many bytes to read').argParser(parseInteger).conflicts('count'),
    )
    .option('-o, --out <file>', 'where to write them (default: standard output)')
    .action((partition: string, options: RangeOptions & { out?: string }) => {
      if (!options.out && process.stdout.isTTY)
        throw new UsageError('Blocks are binary; pass --out FILE, or pipe them to a program such as xxd.');
      return withRange(partition, options, (volume, offset, length) =>
        copyOutOfVolume(volume, options.out ?? '-', offset, length),
      );
    });
  withExamples(read, 'block read data --lba 3 --count 1 | xxd', 'block read data --out data.bin');

  const write = rangeCommand(block, 'write', 'write a file of any length into a partition, and flush it')
    .argument('<file>', 'what to write, or - for standard input')
    .option(...OFFSET_OPTION)
    .option(...JSON_OPTION)
    .action(async (partition: string, file: string, options: RangeOptions & JsonOption) => {
      const written = await withRange(partition, options, (volume, offset) =>
        copyIntoVolume(file, volume, offset),
      );
      printResult(options, { written }, `Wrote ${written} bytes.`);
    });
  withExamples(write, 'block write data firmware.bin --lba 8');

  const erase = rangeCommand(block, 'erase', 'erase blocks, so that they read as 0xFF')
    .requiredOption('--count <blocks>', 'how many blocks to erase', parseInteger)
    .action((partition: string, options: RangeOptions) =>
      withRange(partition, options, (volume, offset, length) => volume.erase(offset, length)),
    );
  withExamples(erase, 'block erase data --lba 8 --count 16');
};
