export { defineProxy } from '../../../components/service/proxy/provider/proxy-service.js';
export {
  assertFails,
  defineSecureSuite,
  defineSuite,
  type SecureSuite,
  type SecureTestContext,
  type Suite,
  type TestContext,
} from '../../../components/testing/suite.js';
