import type { SecurePartitionProvider } from '../../../../protocols/service/partition/generated/index.js';
import { TrustwireError } from '../../../common/error.js';
import type { Context } from '../../../config/component.js';
import { importModule, type UserModule } from '../../../config/user-module.js';
import type { Partition } from '../../../ff-m/manifest/partition.js';
import type { ProviderFactory } from '../../../rpc/session.js';
import type { PartitionDefinition } from '../definition.js';
import { PartitionSession } from './partition-session.js';
import type { PartitionPlan } from './plan.js';
import { RunningPartition } from './running-partition.js';

function mismatchOf(
  definition: PartitionDefinition,
  { model, services, irqs }: Partition,
): string | undefined {
  if (model === 'IPC' && typeof definition.main !== 'function')
    return 'the IPC model needs a "main" function';
  const foreign = model === 'IPC' ? (['init', 'services'] as const) : (['main'] as const);
  const misplaced = foreign.find((key) => key in definition);
  if (misplaced) return `the ${model} model has no "${misplaced}"`;
  const declared = {
    services: model === 'SFN' ? services : [],
    interrupts: irqs.filter(({ handling }) => handling === 'FLIH'),
  };
  for (const key of ['services', 'interrupts'] as const) {
    const names = declared[key].map(({ name }) => name);
    const missing = names.find((name) => typeof definition[key]?.[name] !== 'function');
    if (missing) return `"${key}" lacks a function ${missing}`;
    const extra = Object.keys(definition[key] ?? {}).find((name) => !names.includes(name));
    if (extra) return `"${key}" has ${extra}, which the manifest does not declare`;
  }
  return undefined;
}

async function loadDefinition(
  { file, code }: UserModule,
  partition: Partition,
): Promise<PartitionDefinition> {
  // The comment gives partitions that share a module and an environment each their own instance of it.
  const { default: exported } = await importModule({ file, code: `${code}\n// ${partition.name}` });
  const problem =
    typeof exported === 'object' && exported !== null
      ? mismatchOf(exported, partition)
      : 'the default export must come from definePartition';
  if (problem)
    throw new TrustwireError('INVALID_MANIFEST', `${file} does not fit ${partition.source}: ${problem}.`);
  return exported as PartitionDefinition;
}

export async function startPartition(context: Context): Promise<ProviderFactory<SecurePartitionProvider>> {
  const { data, module, placement } = context.prepared ?? {};
  // A partition's own environment is given its module, and no longer told where to put it.
  if (!module || placement)
    throw new TrustwireError('NOT_PERMITTED', 'A partition runs only where its isolation level puts it.');
  const plan = data as PartitionPlan;
  const running = new RunningPartition(plan, await loadDefinition(module, plan.partition), context);
  await running.start();
  return (session) => new PartitionSession(plan, running, session, context.log);
}
