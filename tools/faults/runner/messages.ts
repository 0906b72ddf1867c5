import type { Hardening } from '../../../components/firmware/image/hardening.js';
import type { Fault, Observation, Opportunity } from '../fault.js';
import type { HookData } from '../instrument/hooks.js';

/** The first message to a runner process. */
export interface RunnerSetup extends HookData {
  readonly seed: number;
  readonly hardening: Hardening;
}

export interface RunRequest {
  readonly case: string;
  readonly fault?: Fault;
  readonly isRecording?: boolean;
  readonly stepLimit: number;
}

export interface RunReply {
  readonly observation: Observation;
  readonly opportunities: Opportunity[];
  /** The process is fit for no further run. */
  readonly isSpent: boolean;
}
