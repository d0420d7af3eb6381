// Poisson broadcasts on a grid under ns-3's lr-wpan. `radio.py` builds and runs it.
// Arguments: rows, columns, seconds. It prints frames sent, deliveries and CPU seconds.

#include <ns3/core-module.h>
#include <ns3/lr-wpan-module.h>
#include <ns3/mobility-module.h>
#include <ns3/propagation-module.h>
#include <ns3/spectrum-module.h>

#include <cstdlib>
#include <ctime>
#include <iostream>

using namespace ns3;

static const double SPACING = 60, RATE = 1, CUTOFF_DB = 125;
static const int PAYLOAD = 100;
static long sent = 0, delivered = 0;

static void Confirmed(McpsDataConfirmParams result) {
  sent += result.m_status == IEEE_802_15_4_SUCCESS;
}

static void Received(McpsDataIndicationParams, Ptr<Packet>) { delivered++; }

static void Offer(Ptr<LrWpanMac> mac, Ptr<ExponentialRandomVariable> gap) {
  McpsDataRequestParams request;
  request.m_srcAddrMode = request.m_dstAddrMode = SHORT_ADDR;
  request.m_dstPanId = 0;
  request.m_dstAddr = Mac16Address("ff:ff");
  request.m_txOptions = TX_OPTION_NONE;
  mac->McpsDataRequest(request, Create<Packet>(PAYLOAD));
  Simulator::Schedule(Seconds(gap->GetValue()), &Offer, mac, gap);
}

int main(int, char** arguments) {
  int rows = std::atoi(arguments[1]), columns = std::atoi(arguments[2]);
  auto channel = CreateObjectWithAttributes<SingleModelSpectrumChannel>("MaxLossDb", DoubleValue(CUTOFF_DB));
  channel->AddPropagationLossModel(CreateObject<LogDistancePropagationLossModel>());
  channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
  auto gap = CreateObjectWithAttributes<ExponentialRandomVariable>("Mean", DoubleValue(1 / RATE));

  for (int k = 0; k < rows * columns; k++) {
    auto device = CreateObject<LrWpanNetDevice>();
    auto place = CreateObject<ConstantPositionMobilityModel>();
    place->SetPosition(Vector(SPACING * (k % columns), SPACING * (k / columns), 0));
    device->SetAddress(Mac16Address::Allocate());
    device->SetChannel(channel);
    CreateObject<Node>()->AddDevice(device);
    device->GetPhy()->SetMobility(place);
    device->GetMac()->SetMcpsDataConfirmCallback(MakeCallback(&Confirmed));
    device->GetMac()->SetMcpsDataIndicationCallback(MakeCallback(&Received));
    Simulator::Schedule(Seconds(gap->GetValue()), &Offer, device->GetMac(), gap);
  }

  Simulator::Stop(Seconds(std::atof(arguments[3])));
  std::clock_t started = std::clock();
  Simulator::Run();
  std::cout << sent << " " << delivered << " " << double(std::clock() - started) / CLOCKS_PER_SEC << "\n";
  Simulator::Destroy();
}
