/// <reference types="node" preserve="true" />
/// <reference lib="esnext.disposable" preserve="true" />
export { TrustwireError } from '../../components/common/error.js';
export type { LogRecord } from '../../components/common/logger.js';
export type { ErrorCode } from '../../components/common/status.js';
export type { BlockingClient, BlockingConnection } from '../../components/rpc/mailbox/blocking-connection.js';
export type { Mailbox } from '../../components/rpc/mailbox/mailbox.js';
export type { TlsOptions } from '../../components/rpc/tls/tls-dialer.js';
export type { ServiceListing } from '../../components/rpc/transport.js';
export type { CallOptions, Encoding } from '../../protocols/runtime/protocol.js';
export * from './areas/block-storage.js';
export * from './areas/crypto.js';
export * from './areas/firmware-update.js';
export * from './areas/partitions.js';
export * from './areas/platform.js';
export * from './areas/secure-storage.js';
export { connect, connectBlocking, type ConnectOptions } from './connect.js';
export { type Deployment, type DeploymentOptions, startDeployment } from './deployment.js';
export type { Session, SessionOptions } from './session.js';
