export type { PartitionConnection } from '../../../components/service/partition/client/connection.js';
export type { Partitions } from '../../../components/service/partition/client/partitions.js';
export type {
  PartitionReply,
  PartitionRequest,
} from '../../../components/service/partition/client/request.js';
