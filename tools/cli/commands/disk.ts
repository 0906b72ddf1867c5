import { type Command, InvalidArgumentError, Option } from 'commander';
import { fromHex } from '../../../components/common/bytes.js';
import { KEY_BITS, MODES } from '../../../components/service/block-storage/backend/encrypted/keys.js';
import { createDisk, type CreateOptions } from '../../disk/create-disk.js';
import { inspectDisk } from '../../disk/inspect-disk.js';
import { rekeyDisk, type RekeyOptions } from '../../disk/rekey-disk.js';
import { formatSize, parseSize } from '../../disk/size-text.js';
import { withPartition } from '../../disk/stack.js';
import { copyIntoVolume, copyOutOfVolume } from '../../disk/transfer.js';
import { JSON_OPTION, type JsonOption, printNotice, printResult } from '../kit/output.js';
import { parseInteger, withExamples } from '../kit/usage.js';

interface DeviceOption {
  readonly device?: string;
}

const DEVICE_OPTION = ['--device <node>', 'the node to work on, where the manifest has several'] as const;
const MANIFEST_ARGUMENT = ['<manifest>', 'the manifest of a stopped deployment'] as const;
const PARTITION_ARGUMENT = [
  '<partition>',
  'a name or GUID, or "device" for a store with no partitions',
] as const;

function parsing<T>(parse: (text: string) => T | undefined, remedy: string): (text: string) => T {
  return (text) => {
    const value = parse(text);
    if (value === undefined) throw new InvalidArgumentError(remedy);
    return value;
  };
}

function addCreate(disk: Command): void {
  const command = disk
    .command('create')
    .description('make a GPT image with the partitions that a manifest lists')
    .argument('<manifest>', 'a .json, .dts or .dtb file with a tforg,ts-block-dev node')
    .argument('[image]', "the file to make (default: the manifest's own image)")
    .option(
      '--size <bytes>',
      "such as 64M (default: the device's, or the least that fits)",
      parsing(parseSize, 'Write a size such as 1048576, 64M or 1T.'),
    )
    .option('--block-size <bytes>', "512 or 4096 (default: the device's, or 512)", parseInteger)
    .option('--shift', 'move all partitions up by 1 MiB, to make room for the table')
    .option('--force', 'replace an existing image, and lose its data')
    .option(...DEVICE_OPTION)
    .option(...JSON_OPTION)
    .action(async (manifest: string, image: string | undefined, options: CreateOptions & JsonOption) => {
      const made = await createDisk(manifest, image, options);
      const size = formatSize(made.blockSize * made.blockCount);
      printResult(
        options,
        made,
        `Created ${made.image}: ${size}, ${made.partitionCount} partition${made.partitionCount === 1 ? '' : 's'}.`,
      );
      made.notes.forEach(printNotice);
    });
  withExamples(command, 'disk create manifest.json', 'disk create board.dts disk.img --shift');
}

function addInspect(disk: Command): void {
  const command = disk
    .command('inspect')
    .description("show an image's partition table")
    .argument('<image>', 'a raw image with a GPT')
    .option(...JSON_OPTION)
    .action(async (image: string, options: JsonOption) => {
      const { json, text, warnings } = await inspectDisk(image);
      printResult(options, json, text);
      for (const warning of warnings) printNotice(`warning: ${warning}`);
    });
  withExamples(command, 'disk inspect disk.img');
}

function addTransfers(disk: Command): void {
  const importing = disk
    .command('import')
    .description('write a file to the start of any partition, read-only ones too, through the whole stack')
    .argument(...MANIFEST_ARGUMENT)
    .argument(...PARTITION_ARGUMENT)
    .argument('<file>', 'what to write, or - for standard input')
    .option(...DEVICE_OPTION)
    .option(...JSON_OPTION)
    .action(async (manifest: string, partition: string, file: string, options: DeviceOption & JsonOption) => {
      const written = await withPartition(manifest, partition, options, (volume) =>
        copyIntoVolume(file, volume),
      );
      printResult(options, { written }, `Wrote ${written} bytes.`);
    });
  withExamples(importing, 'disk import manifest.json factory calibration.bin');

  const extracting = disk
    .command('extract')
    .description('copy any partition to a file, decrypted')
    .argument(...MANIFEST_ARGUMENT)
    .argument(...PARTITION_ARGUMENT)
    .argument('<file>', 'where to write, or - for standard output')
    .option('--length <bytes>', 'stop after this many bytes', parseInteger)
    .option(...DEVICE_OPTION)
    .action(
      (manifest: string, partition: string, file: string, options: DeviceOption & { length?: number }) =>
        withPartition(manifest, partition, { ...options, output: file }, (volume) =>
          copyOutOfVolume(volume, file, 0, options.length),
        ),
    );
  withExamples(extracting, 'disk extract manifest.json data data.bin');
}

function addRekey(disk: Command): void {
  const keyBits = (text: string): number | undefined => KEY_BITS.find((bits) => String(bits) === text);
  const command = disk
    .command('rekey')
    .description('copy an encrypted image into a new one with another key; the old one is left as it is')
    .argument(...MANIFEST_ARGUMENT)
    .argument('<image>', 'the file to make')
    .requiredOption('--new-key <file>', 'the new root key: raw, hexadecimal or base64')
    .option(
      '--new-salt <hex>',
      "the new salt (default: the manifest's)",
      parsing(fromHex, 'Write hexadecimal digits, two for each byte.'),
    )
    .addOption(new Option('--new-mode <mode>', "the new mode (default: the manifest's)").choices(MODES))
    .option(
      '--new-key-bits <bits>',
      "the new key size (default: the manifest's)",
      parsing(keyBits, 'Write 128, 192 or 256.'),
    )
    .option(...DEVICE_OPTION)
    .option(...JSON_OPTION)
    .action(async (manifest: string, image: string, options: RekeyOptions & JsonOption) => {
      const notes = await rekeyDisk(manifest, image, options);
      printResult(options, { image, notes }, `Created ${image}.`);
      notes.forEach(printNotice);
    });
  withExamples(command, 'disk rekey manifest.json new.img --new-key new.key');
}

export default (program: Command): void => {
  const disk = program
    .command('disk')
    .description('create, inspect and change disk images while nothing runs on them');
  withExamples(disk, 'disk create manifest.json disk.img', 'disk inspect disk.img');
  for (const add of [addCreate, addInspect, addTransfers, addRekey]) add(disk);
};
