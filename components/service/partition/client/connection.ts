import type { CallOptions } from '../../../../protocols/runtime/protocol.js';
import type { SecurePartitionClient } from '../../../../protocols/service/partition/generated/index.js';
import { codeOf } from '../../../common/error.js';
import { programmerError } from '../vectors.js';
import { type FaultHandler, type PartitionReply, type PartitionRequest, sendRequest } from './request.js';

// Each of these says that the connection has ended already.
const ALREADY_GONE = ['INVALID_HANDLE', 'SERVICE_FAILURE', 'RPC_TRANSPORT'];

/** A connection to a RoT Service. It carries one request at a time. */
export class PartitionConnection {
  readonly #client: SecurePartitionClient;
  readonly #handle: number;
  readonly #onFault: FaultHandler;
  #isBusy = false;
  #isClosed = false;

  /** @internal */
  constructor(client: SecurePartitionClient, handle: number, onFault: FaultHandler) {
    this.#client = client;
    this.#handle = handle;
    this.#onFault = onFault;
  }

  /** After a restart of the partition this is INVALID_HANDLE; connect again. */
  async call(request: PartitionRequest = {}, options?: CallOptions): Promise<PartitionReply> {
    if (this.#isClosed) this.#onFault(programmerError('This connection is closed; connect again'));
    if (this.#isBusy)
      this.#onFault(programmerError('This connection is handling a request; await it, or connect again'));
    this.#isBusy = true;
    try {
      return await sendRequest(this.#client, { handle: this.#handle }, request, options);
    } catch (error) {
      return this.#onFault(error);
    } finally {
      this.#isBusy = false;
    }
  }

  /** Resolves when the service has dealt with the disconnection. Closing twice does nothing. */
  async close(options?: CallOptions): Promise<void> {
    if (this.#isClosed) return;
    this.#isClosed = true;
    try {
      await this.#client.close({ handle: this.#handle }, options);
    } catch (error) {
      if (!ALREADY_GONE.includes(codeOf(error) ?? '')) throw error;
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
