/// <reference types="node" preserve="true" />
/// <reference lib="esnext.disposable" preserve="true" />
export { TrustwireError } from '../../components/common/error.js';
export { HandleTable } from '../../components/common/handle-table.js';
export {
  type Component,
  type Context,
  defineComponent,
  type ServiceConnector,
} from '../../components/config/component.js';
export * as property from '../../components/config/property.js';
export { defineService, SERVICE } from '../../components/config/service-component.js';
export type { ClientSession } from '../../components/rpc/session.js';
export { z } from '../../external/zod.js';
export * from './areas/block-storage-extend.js';
export * from './areas/crypto-extend.js';
export * from './areas/partitions-extend.js';
export * from './areas/faults-extend.js';
export * from './areas/platform-extend.js';
export * from './areas/secure-storage-extend.js';
export * from './areas/testing-extend.js';
