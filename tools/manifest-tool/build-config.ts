import { TrustwireError } from '../../components/common/error.js';
import { suggestion } from '../../components/common/near-name.js';
import { readTextFile } from '../../components/common/text-file.js';
import type { PartitionModel } from '../../components/ff-m/manifest/partition.js';

const ON = ['1', 'on', 'true', 'enabled'];
const OFF = ['0', 'off', 'false', 'disabled', ''];

export interface BuildConfig {
  readonly isolationLevel: number;
  readonly backend: PartitionModel;
  /** Whether the macro that a `conditional` names is on. */
  isEnabled(macro: string): boolean;
}

/** Reads the `#define` lines of configuration headers. The last definition of a name holds. */
export async function readBuildConfig(files: readonly string[]): Promise<BuildConfig> {
  const macros = new Map<string, { value: string; file: string }>();
  for (const file of files) {
    const code = (await readTextFile(file)).replace(
      /"[^"\n]*"|(\/\/.*|\/\*[^]*?(?:\*\/|$))/g,
      (all, comment) => (comment ? ' ' : all),
    );
    for (const [, name, value] of code.matchAll(/^[ \t]*#[ \t]*define[ \t]+(\w+)(.*)/gm)) {
      macros.set(name, { value: value.trim(), file });
    }
  }

  function setting(name: string, allowed: readonly string[]): string {
    const macro = macros.get(name);
    if (!macro) {
      const problem = `${name} is not defined in ${files.join(' or ')}${suggestion(name, macros.keys())}`;
      throw new TrustwireError('INVALID_ARGUMENT', `${problem}; add "#define ${name} ${allowed[0]}".`);
    }
    const value = allowed.find((word) => word.toLowerCase() === macro.value.toLowerCase());
    if (value !== undefined) return value;
    const problem = `${name} is ${JSON.stringify(macro.value)}; use one of ${allowed.filter(Boolean).join(', ')}`;
    throw new TrustwireError('INVALID_ARGUMENT', `${macro.file}: ${problem}.`);
  }

  // TF-M's guide gives the first name, and its tool reads the second.
  const [documentedLevel, level] = ['PSA_FRAMEWORK_ISOLATION_LEVEL', 'TFM_ISOLATION_LEVEL'];
  return {
    isolationLevel: Number(
      setting(macros.has(documentedLevel) && !macros.has(level) ? documentedLevel : level, ['1', '2', '3']),
    ),
    backend: setting('CONFIG_TFM_SPM_BACKEND', ['IPC', 'SFN']) as PartitionModel,
    isEnabled: (macro) => ON.includes(setting(macro, [...ON, ...OFF])),
  };
}
