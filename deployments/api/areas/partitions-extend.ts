export {
  definePartition,
  type PartitionContext,
  type PartitionDefinition,
  type PartitionMessage,
  type PartitionStatus,
} from '../../../components/service/partition/definition.js';
