// A node-opcua server on loopback. Its one argument is a JSON file, which node_opcua.py describes.
const ua = require("node-opcua");
const plan = JSON.parse(require("fs").readFileSync(process.argv[2]));

function addVariable(space, parent, name, { value = 0, type = "Double", states, history }) {
  const common = { organizedBy: parent, browseName: name, nodeId: `s=${name}` };
  const node = states
    ? space.addMultiStateDiscrete({ ...common, enumStrings: states, value })
    : space.addVariable({ ...common, dataType: type });
  const variant = (given) => ({
    dataType: states ? "UInt32" : type,
    value: type === "DateTime" ? new Date(given) : given,
  });
  node.setValueFromSource(variant(value), history ? ua.StatusCodes.BadWaitingForInitialData : undefined);
  if (history) {
    space.addressSpace.installHistoricalDataNode(node, { maxOnlineValues: 1e6 });
    for (const [time, given, status = "Good"] of history) {
      node.setValueFromSource(variant(given), ua.StatusCodes[status], new Date(time));
    }
  }
}

// node-opcua has no setting for the size of a page, and does not enforce its limit on points.
function ration({ page, points }) {
  const manager = ua.ContinuationPointManager.prototype;
  const first = manager.registerHistoryReadRaw;
  const next = manager.getNextHistoryReadRaw;
  manager.registerHistoryReadRaw = function (asked, values, more) {
    const size = Math.min(asked || Infinity, page || Infinity, values.length);
    if (points && size < values.length && this.hasReachedMaximum(points)) {
      return { statusCode: ua.StatusCodes.BadNoContinuationPoints };
    }
    return first.call(this, size, values, more);
  };
  manager.getNextHistoryReadRaw = function (asked, more) {
    return next.call(this, 0, more);
  };
}

async function serve() {
  const manager = (name) =>
    new ua.OPCUACertificateManager({ rootFolder: `${plan.folder}/${name}`, automaticallyAcceptUnknownCertificate: false });
  const server = new ua.OPCUAServer({
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: plan.port,
    serverCertificateManager: manager("pki"),
    userCertificateManager: manager("users"),
    securityModes: [ua.MessageSecurityMode[plan.secure ? "SignAndEncrypt" : "None"]],
    securityPolicies: [ua.SecurityPolicy[plan.secure ? "Basic256Sha256" : "None"]],
    serverCapabilities: { operationLimits: plan.limits },
  });
  await server.initialize();
  const addresses = server.engine.addressSpace;
  for (const [uri, variables] of Object.entries(plan.namespaces)) {
    const space = addresses.registerNamespace(uri);
    for (const [name, variable] of Object.entries(variables)) {
      addVariable(space, addresses.rootFolder.objects, name, variable);
    }
  }
  if (plan.hide_limits) {
    addresses.deleteNode(addresses.findNode(ua.ObjectIds.Server_ServerCapabilities_OperationLimits));
  }
  ration(plan);
  await server.start();
  console.log("listening");
  // It must not outlive a test that was killed.
  process.stdin.on("end", () => process.exit()).resume();
}

serve();
