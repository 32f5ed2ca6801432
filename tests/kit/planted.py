"""Wrong solvers, each with one mistake that people make. `blamed` is the feature that the kit should name."""

from tests.kit.reference import Reference, chance


class ScalesOutOneJobEarly(Reference):
    blamed = "thresholds"

    def rises(self, found, active, target, place_in_batch):
        return super().rises(found + 1, active, target, place_in_batch)


class CountsTheLeavingJob(Reference):
    blamed = "thresholds"

    def falls(self, left, target, served):
        return super().falls(left + 1, target, served)


class ForgetsTheHysteresis(Reference):
    blamed = "thresholds"

    def falls(self, left, target, served):
        up = self.scaling.up[target - 1]
        return float(left <= up) if isinstance(up, int) else super().falls(left, target, served)


class IgnoresTheDelay(Reference):
    blamed = "delay"

    def delayed(self):
        return False


class ActivatesOneAtATime(Reference):
    blamed = "delay"

    def activation_rate(self, pending):
        return super().activation_rate(1)


class NeverCancelsARequest(Reference):
    blamed = "delay"

    def lowered(self, active, target):
        return max(active - 1, 0), target - 1


class ReadsThresholdsAtTheActiveLevel(Reference):
    blamed = "delay"

    def rises(self, found, active, target, place_in_batch):
        return super().rises(found, active, active, place_in_batch)


class ReservesServersAllTheTime(Reference):
    blamed = "reserved"

    def usable(self, active, target):
        servers = self.scaling.servers[active]
        return max(servers - self.scaling.reserved, min(servers, 1))


class TakesFeedbackForResubmission(Reference):
    blamed = "feedback"

    def service_rate(self, busy, active, target):
        return super().service_rate(busy, active, target) / (1 - self.scenario.service.feedback)

    def abandon_rate(self, jobs, busy):
        return super().abandon_rate(jobs, busy) * (1 - self.scenario.service.feedback)


class TakesResubmissionForFeedback(Reference):
    blamed = "resubmission"

    def service_rate(self, busy, active, target):
        reneging = self.scenario.reneging
        return super().service_rate(busy, active, target) * (1 - reneging.resubmit if reneging else 1)

    def abandon_rate(self, jobs, busy):
        return (jobs - busy) / self.scenario.reneging.patience.mean if self.scenario.reneging else 0.0


class RenegesInService(Reference):
    blamed = "reneging"

    def abandon_rate(self, jobs, busy):
        return super().abandon_rate(jobs, 0)


class ScalesInOnlyAfterService(Reference):
    blamed = "reneging"

    def falls(self, left, target, served):
        return super().falls(left, target, served) * served


class BatchCrossesOneThreshold(Reference):
    blamed = "batches"

    def after_batch(self, jobs, active, target, count):
        self.first_target = target
        return super().after_batch(jobs, active, target, count)

    def rises(self, found, active, target, place_in_batch):
        return super().rises(found, active, target, place_in_batch) * (target == self.first_target)


class CountsLossByBatch(Reference):
    blamed = "batches"

    def lost(self, size, admitted):
        return int(admitted < size)


class AdmitsPartOfAWholeBatch(Reference):
    blamed = "whole-admission"

    def admitted(self, jobs, size):
        return min(size, self.room - jobs)


class HardensSoftThresholds(Reference):
    blamed = "soft-thresholds"

    def rises(self, found, active, target, place_in_batch):
        return float(chance(self.scaling.up[target], found, 1) > 0)


class CountsLevelsForServers(Reference):
    blamed = "blocks"

    def switched(self, level, other):
        return other - level


class RunsAtTheTargetsSpeed(Reference):
    blamed = "speed"

    def service_rate(self, busy, active, target):
        return super().service_rate(busy, target, target)


class KeepsOneServerAlive(Reference):
    blamed = "scale-to-zero"

    def usable(self, active, target):
        return super().usable(active, target) if self.scaling.servers[active] else 1


class CountsOneSourceTooMany(Reference):
    blamed = "finite-source"

    def arrival_rate(self, jobs):
        return super().arrival_rate(max(jobs - 1, 0))


class DividesByTheOfferedRate(Reference):
    blamed = None

    def response(self, means):
        return means["mean_jobs"] / means["offered_rate"]


PLANTED = Reference.__subclasses__()
