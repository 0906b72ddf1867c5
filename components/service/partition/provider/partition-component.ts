import { z } from '../../../../external/zod.js';
import { securePartitionProtocol } from '../../../../protocols/service/partition/generated/index.js';
import { isServiceNode } from '../../../config/manifest.js';
import { inputPath, list, reference } from '../../../config/property.js';
import { defineService, SERVICE } from '../../../config/service-component.js';
import { formatSid } from '../rot-address.js';
import type { PartitionPlan } from './plan.js';

const schema = z.strictObject({
  manifest: inputPath().describe('The FF-M 1.0 or 1.1 manifest, in JSON or YAML.'),
  module: inputPath().describe(
    'The code: TypeScript or JavaScript whose default export is from `definePartition`.',
  ),
  uses: list(reference(SERVICE))
    .default([])
    .describe('The services other than partitions that it may call, such as crypto.'),
});

export type PartitionConfig = z.output<typeof schema>;

export default defineService({
  compatible: 'trustwire,partition',
  description: 'An FF-M Secure Partition. The root\'s "isolation-level" says where it runs.',
  protocol: securePartitionProtocol,
  schema,
  prepare: async (...args) => (await import('./prepare-partitions.js')).preparePartitions(...args),
  check(_config, context) {
    const { node, nodes } = context;
    if (!isServiceNode(node)) return;
    const { partition, self } = node.prepared?.data as PartitionPlan;
    const group = node.prepared?.placement?.group ?? '';
    const { name, type, model, services } = partition;
    const sids = Object.fromEntries(services.map((service) => [service.name, formatSid(service.sid)]));
    context.show('partition', { name, id: self.id, type, model, group, services: sids });

    const first = [...nodes.values()]
      .filter(isServiceNode)
      .find(({ prepared }) => prepared?.placement?.group === group);
    if (first && JSON.stringify(first.settings.restart) !== JSON.stringify(node.settings.restart))
      context.note(
        `at this isolation level it restarts with ${first.path}, by that node's policy`,
        'restart',
      );
  },
  create: async (_config, context) => (await import('./start-partition.js')).startPartition(context),
});
