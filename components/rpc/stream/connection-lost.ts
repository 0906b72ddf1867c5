import { TrustwireError } from '../../common/error.js';

/** A call's connection ended before its answer came. */
export class ConnectionLost extends TrustwireError {
  /** @internal */
  readonly mayHaveRun: boolean;

  constructor(message: string, mayHaveRun: boolean, code = 'RPC_TRANSPORT') {
    super(code, message);
    this.mayHaveRun = mayHaveRun;
  }
}
