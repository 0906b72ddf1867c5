export {
  defineFaultScenario,
  type FaultRun,
  type FaultScenario,
} from '../../../components/testing/fault-scenario.js';
