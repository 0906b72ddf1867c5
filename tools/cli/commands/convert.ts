import { type Command, Option } from 'commander';
import { convertTree } from '../../../components/config/device-tree/convert.js';
import {
  type FileFormat,
  formatByName,
  MAX_FILE_BYTES,
} from '../../../components/config/device-tree/file-format.js';
import { builtInComponents } from '../../../deployments/registry/index.js';
import { readInput } from '../kit/input.js';
import { writeOutput } from '../kit/output.js';
import { UsageError, withExamples } from '../kit/usage.js';

async function convert(
  input: string,
  output: string,
  options: { to?: FileFormat; include?: string[] },
): Promise<void> {
  const format = options.to ?? formatByName(output);
  if (!format && output !== '-')
    throw new UsageError(`The name ${output} gives no format; end it in .json, .dts or .dtb, or add --to.`);
  const bytes = await readInput(input, MAX_FILE_BYTES);
  const treeOptions = { components: builtInComponents, includeFolders: options.include };
  await writeOutput(
    output,
    await convertTree(bytes, input === '-' ? 'standard input' : input, format, treeOptions),
  );
}

export default (program: Command): void => {
  const command = program
    .command('convert')
    .description('convert a manifest between JSON, device tree source (.dts) and blob (.dtb)')
    .argument('<input>', 'a .json, .dts or .dtb file, or - for standard input')
    .argument('<output>', 'the file to write, or - for standard output')
    .addOption(
      new Option(
        '--to <format>',
        "the format to write (default: by the output's name; for -, DTS from JSON and else JSON)",
      ).choices(['json', 'dts', 'dtb']),
    )
    .option(
      '-I, --include <folder>',
      'look for included sources here too; may be repeated',
      (folder, others: string[] = []) => [...others, folder],
    )
    .action(convert);
  withExamples(command, 'convert manifest.json manifest.dts', 'convert board.dtb -');
};
