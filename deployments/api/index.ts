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
export type { Volume } from '../../components/media/volume.js';
export type { Partition, PartitionInfo } from '../../components/service/block-storage/block-store.js';
export type { BlockStorage } from '../../components/service/block-storage/client/block-storage.js';
export {
  signatureFromDer,
  signatureToDer,
} from '../../components/service/crypto/backend/formats/ecdsa-signature.js';
export { Alg, KeyType } from '../../components/service/crypto/backend/psa/builders.js';
export type { HashName } from '../../components/service/crypto/backend/psa/hashes.js';
export type { CurveName, KeySpec } from '../../components/service/crypto/backend/psa/key-type.js';
export { algorithmName, keyTypeName } from '../../components/service/crypto/backend/psa/names.js';
export type { CryptoCapabilities } from '../../components/service/crypto/client/capabilities.js';
export type { Crypto } from '../../components/service/crypto/client/crypto.js';
export type {
  DerivationInputs,
  DerivationOperation,
} from '../../components/service/crypto/client/derivation.js';
export type { KeyInfo, KeyOptions } from '../../components/service/crypto/client/key-options.js';
export type {
  AeadOperation,
  CipherOperation,
  HashOperation,
  MacOperation,
} from '../../components/service/crypto/client/multipart.js';
export type { JpakeOperation, JpakeShare } from '../../components/service/crypto/client/pake.js';
export { DEVICE_KEY_ID } from '../../components/service/crypto/key-store/built-in-keys.js';
export type { KeyUsage } from '../../components/service/crypto/key-store/usage-names.js';
export type { ComponentState as FirmwareComponentState } from '../../components/firmware/boot/boot-state.js';
export type {
  FirmwareComponentId,
  FirmwareComponentInfo,
  FirmwareStatus,
  FirmwareUpdate,
  RunningImage,
} from '../../components/service/firmware-update/client/firmware-update.js';
export type { PartitionConnection } from '../../components/service/partition/client/connection.js';
export type { Partitions } from '../../components/service/partition/client/partitions.js';
export type { PartitionReply, PartitionRequest } from '../../components/service/partition/client/request.js';
export type { LifecycleState } from '../../components/platform/platform.js';
export type { Attestation } from '../../components/service/attestation/client/attestation.js';
export {
  type AttestationClaims,
  attestationClientId,
} from '../../components/service/attestation/token/claims.js';
export {
  type TokenExpectations,
  verifyAttestationToken,
} from '../../components/service/attestation/token/verify-token.js';
export type { Log, LoggedMessage } from '../../components/service/log/client/log.js';
export type {
  CreateOptions as StorageCreateOptions,
  GetOptions as StorageGetOptions,
  SecureStorage,
  SetOptions as StorageSetOptions,
  StoredObjectInfo,
} from '../../components/service/secure-storage/client/secure-storage.js';
export type { Settings } from '../../components/service/secure-storage/client/settings.js';
export { connect, connectBlocking, type ConnectOptions } from './connect.js';
export { type Deployment, type DeploymentOptions, startDeployment } from './deployment.js';
export type { Session, SessionOptions } from './session.js';
