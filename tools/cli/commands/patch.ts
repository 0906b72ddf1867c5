import { type Command, InvalidArgumentError } from 'commander';
import { DEFAULT_BUFFER_SIZE, MAX_BUFFER_SIZE } from '../../../components/firmware/patch/apply.js';
import { createPatch } from '../../../components/firmware/patch/create.js';
import { checkOneStandardInput, readWhole, reportWritten } from '../firmware/files.js';
import { applyPatchFile } from '../firmware/patch-files.js';
import { JSON_OPTION, type JsonOption, writeOutput } from '../kit/output.js';
import { progressBar } from '../kit/progress.js';
import { parseInteger, withExamples } from '../kit/usage.js';

function parseBufferSize(text: string): number {
  const size = parseInteger(text);
  if (size >= 1 && size <= MAX_BUFFER_SIZE) return size;
  throw new InvalidArgumentError(`Write a size from 1 to ${MAX_BUFFER_SIZE}.`);
}

async function create(
  oldFile: string,
  newFile: string,
  patchFile: string,
  options: JsonOption & { explicitMod?: boolean },
): Promise<void> {
  checkOneStandardInput(oldFile, newFile);
  const [source, target] = [await readWhole(oldFile), await readWhole(newFile)];
  const progress = progressBar('Comparing');
  const patch = await createPatch(source, target, { ...options, onProgress: progress.update }).finally(
    progress.finish,
  );
  await writeOutput(patchFile, patch);
  const sizes = { size: patch.length, oldSize: source.length, newSize: target.length };
  reportWritten(patchFile, options, sizes, `${patch.length} bytes, for a file of ${target.length}`);
}

async function apply(
  oldFile: string,
  patchFile: string,
  newFile: string,
  options: JsonOption & { bufferSize: number; maxSize: number },
): Promise<void> {
  checkOneStandardInput(oldFile, patchFile);
  const size = await applyPatchFile(oldFile, patchFile, newFile, options);
  reportWritten(newFile, options, { size }, `${size} bytes`);
}

export default (program: Command): void => {
  const examples = ['patch create v1.bin v2.bin v2.patch', 'patch apply v1.bin v2.patch v2.bin'];
  const patch = withExamples(
    program.command('patch').description('make and apply JojoDiff patches'),
    ...examples,
  );
  withExamples(
    patch
      .command('create')
      .description('make a patch that janpatch can apply')
      .argument('<old>', 'the file that the device has')
      .argument('<new>', 'the file that it should get')
      .argument('<patch>', 'where to write the patch')
      .option('--explicit-mod', 'write every MOD operator, for patchers older than JojoDiff 0.8.4')
      .option(...JSON_OPTION)
      .action(create),
    examples[0],
  );
  withExamples(
    patch
      .command('apply')
      .description('rebuild a file from an older one and a patch')
      .argument('<old>', 'the file that the patch was made from')
      .argument('<patch>', 'the patch')
      .argument('<new>', 'where to write the result, which may be <old>')
      .option(
        '--buffer-size <bytes>',
        'read and write this much at a time',
        parseBufferSize,
        DEFAULT_BUFFER_SIZE,
      )
      .option('--max-size <bytes>', 'refuse a patch that builds more', parseInteger, 2 ** 32)
      .option(...JSON_OPTION)
      .action(apply),
    examples[1],
  );
};
