//! The methods that the model does the work of.

use twinpath_formats::yaml::At;
use twinpath_model::{self as model, InputError, LinkId, Port, SwitchId};

use crate::{
    CostModel, Network, RoutingKeys, RoutingOverrides, RoutingSpec, Targets, convert::split,
};

pub fn changes(old: (&Network, &Targets), new: (&Network, &Targets)) -> Vec<String> {
    twinpath_formats::changes(&old.0.to_model(old.1), &new.0.to_model(new.1))
}

impl<D: Copy + Into<model::Disjoint>> RoutingKeys<D> {
    fn apply(&self, network: &mut model::Network) -> Result<(), InputError> {
        let mut new = twinpath_formats::RoutingOverrides::default();
        new.scheme = self.scheme.as_ref().map(|at| At { value: at.value.into(), line: at.line });
        new.disjoint = self.disjoint.map(Into::into);
        new.tag_field = self.tag_field.map(Into::into);
        new.probe_interval = self.probe_interval.clone();
        new.probe_misses = self.probe_misses.clone();
        new.reconverge_delay = self.reconverge_delay;
        new.max_next_hops = self.max_next_hops.clone();
        new.root = self.root.clone();
        new.root_choice = self.root_choice.map(Into::into);
        new.path_lifetime = self.path_lifetime.clone();
        new.apply(network)
    }
}

impl Network {
    pub(crate) fn model(&self) -> model::Network {
        self.to_model(&Targets::default())
    }

    /// The model's network of this link alone, for questions that should not cost the whole network.
    #[doc(hidden)]
    pub fn model_of_link(&self, link: LinkId) -> model::Network {
        let mut link = self.link(link).clone();
        let switches = link.switches().map(|switch| self.switches[switch.index()].clone()).into();
        [link.ends[0].switch, link.ends[1].switch] = [SwitchId(0), SwitchId(1)];
        let (links, routing) = (vec![link], Default::default());
        Self { switches, links, hosts: Vec::new(), routing, policies: Vec::new() }.model()
    }

    fn edit<T>(&mut self, edit: impl FnOnce(&mut model::Network) -> T) -> T {
        let mut network = self.model();
        let result = edit(&mut network);
        *self = split(&network).0;
        result
    }

    pub fn km(&self, link: LinkId) -> Option<f64> {
        self.model_of_link(link).km(LinkId(0))
    }

    pub fn cabled_ports(&self) -> Vec<Vec<Port>> {
        self.model().cabled_ports()
    }

    pub fn check_delays(&self) -> Result<(), InputError> {
        self.model().check_delays()
    }

    pub fn check_policies(&self) -> Result<(), InputError> {
        self.model().check_policies()
    }

    pub fn changes_to(&self, new: &Self) -> Vec<String> {
        twinpath_formats::changes(&self.model(), &new.model())
    }

    pub fn set_costs(&mut self, model: CostModel) -> Result<(), InputError> {
        self.edit(|network| network.set_costs(model.into()))
    }

    pub fn keep_core(&mut self) -> Result<(), InputError> {
        self.edit(model::Network::keep_core)
    }

    pub fn configure(&mut self, spec: &RoutingSpec) -> Result<(), InputError> {
        self.edit(|network| spec.apply(network))
    }

    pub fn configure_with_targets(
        &mut self,
        targets: &mut Targets,
        spec: &RoutingOverrides,
    ) -> Result<(), InputError> {
        self.edit(|network| spec.apply(network))?;
        if let Some(wanted) = spec.disjoint {
            targets.avoids_risks = wanted == crate::Diversity::Risk;
        }
        Ok(())
    }

    pub fn host_on(&mut self, switch: SwitchId) -> Result<usize, InputError> {
        if let Some(index) = self.hosts.iter().position(|host| host.at.switch == switch) {
            return Ok(index);
        }
        self.edit(|network| {
            let host = network.default_host(switch, &network.cabled_ports()[switch.index()])?;
            network.hosts.push(host);
            model::check_overlaps(&network.hosts, |_| 0).map(|()| network.hosts.len() - 1)
        })
    }
}
